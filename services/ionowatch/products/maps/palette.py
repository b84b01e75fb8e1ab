"""The 256 colours of a map. A PNG of these is several times quicker to write, and a GIF needs them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray
from PIL import Image

from ionowatch.products.style import INK

_WHITE = "#ffffff"
_SHADES = 7  # between a colour and ink or paper, for smooth edges
# Pillow finds the nearest colour for 6 bits of each channel. It never confuses two this far apart.
_MIN_APART = 11


def to_bytes(colours: Sequence[str]) -> NDArray[np.uint8]:
    """Convert colours to rows of red, green, blue and alpha."""
    return np.array(np.round(255 * to_rgba_array(colours)), np.uint8)


class Palette:
    """Reduces a picture to 256 colours.

    The given colours come out exactly, and their mixtures with ink and paper nearly.
    """

    def __init__(self, colours: Sequence[str]) -> None:
        exact = to_bytes([_WHITE, INK, *colours])[:, :3].astype(float)
        shares = np.linspace(0, 1, _SHADES + 2)[1:-1, None, None]
        greys = np.linspace(0, 255, 37)[:, None].repeat(3, axis=1)
        mixed = [(exact + shares * (other - exact)).reshape(-1, 3) for other in exact[1::-1]]
        kept = list(exact)
        for shade in np.concatenate([greys, *mixed]).round():
            if np.linalg.norm(kept - shade, axis=1).min() >= _MIN_APART:
                kept.append(shade)
        self._holder = Image.new("P", (1, 1))
        self._holder.putpalette(np.array(kept[:256], np.uint8).tobytes())

    def apply(self, picture: Image.Image) -> Image.Image:
        return picture.quantize(palette=self._holder, dither=Image.Dither.NONE)
