"""The colours of the maps: each index's classes, and the palette of 256.

A PNG with a palette is several times quicker to write, and a GIF needs one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgba_array
from numpy.typing import NDArray
from PIL import Image

from ionowatch.model.declare_index import TEC, Index
from ionowatch.products.style import INK, LEVEL_COLOURS
from ionowatch.support.arrays import Floats, Ints

# The hue tells the level, as on the charts. None is so dark that outlines and marks vanish on it.
_LOW = ("#9fd4f3", LEVEL_COLOURS["low"])
_STRONG = ("#f2703f", "#dc3a2a", "#b51d4a", "#8a1f7c")
_THREE_LEVELS = (*_LOW, "#f7dc5c", LEVEL_COLOURS["moderate"], *_STRONG)
_FIVE_LEVELS = (*_LOW, LEVEL_COLOURS["weak"], LEVEL_COLOURS["moderate"], *_STRONG[1:])
# With no levels to go by, nothing may look like a verdict. These only darken, and none is near grey.
_NO_LEVELS = ("#d5ec9c", "#a3db8c", "#6cc68f", "#3aae9a", "#2493a2", "#2b76a3", "#41589e", "#553a8e")
# From blue through yellow to red. None is near white or grey, which stand for no data.
_SIGNED: tuple[str, ...] = ("#24307e", "#3359a8", "#3f86c2", "#68b0de", "#a2d5f2", "#fff0a0")
_SIGNED += ("#fdc877", "#fb9b52", "#ef6739", "#cf2f26", "#8f0424")
_COUNTS = (1.0, 2.0, 3.0, 5.0)
_MIN_TEC_CLASSES, _MAX_TEC_CLASSES = 6, 16

_WHITE = "#ffffff"
_SHADES = 7  # between a colour and ink or paper, for smooth edges
# Pillow finds the nearest colour for 6 bits of each channel. It never confuses two this far apart.
_MIN_APART = 11


@dataclass(frozen=True)
class Scale:
    """The limits and colours of a map's classes."""

    limits: tuple[float, ...]  # the highest value of each class but the last, as with levels
    colours: tuple[str, ...]
    is_signed: bool = False  # whether the first class has no lower limit

    def classes(self, values: Floats) -> Ints:
        """The place in `colours` of each value, and -1 for NaN."""
        return np.where(np.isnan(values), -1, np.searchsorted(self.limits, values, "left"))


def scale_of(index: Index, peak: float) -> Scale:
    """Choose an index's colour classes.

    Levels fix the scale, so that any two runs compare. Without them it ends at the run's `peak`.
    """
    if len(index.limits) == 2:
        low, high = index.limits
        between = _rounded(math.sqrt(low * high), 2)
        if not low < between < high:
            between = (low + high) / 2
        above = (_rounded(high * times) for times in (2.5, 5, 10))
        return Scale((_rounded(low / 2), low, between, high, *above), _THREE_LEVELS)
    if index.limits:
        above = (_rounded(index.limits[-1] * times) for times in (1.5, 2.5))
        return Scale((*index.limits, *above), _FIVE_LEVELS)
    if index.is_count:
        return Scale(_COUNTS, _NO_LEVELS[-len(_COUNTS) - 1 :])
    if TEC in index.groups:
        step = round_up(max(peak, _MIN_TEC_CLASSES) / _MAX_TEC_CLASSES)
        count = max(math.ceil(peak / step), _MIN_TEC_CLASSES)
        return Scale(tuple(_rounded(step * n) for n in range(1, count)), _shades("viridis", 0.12, 1, count))
    peak = peak or 1.0
    return Scale(tuple(rung for rung in _ladder(peak) if rung < peak)[1 - len(_NO_LEVELS) :], _NO_LEVELS)


def signed_scale(reach: float) -> Scale:
    """Choose classes on each side of zero, by five rungs of 1, 2, 5, 10 and so on up to `reach`."""
    rungs = _ladder(10 * reach)
    top = next(place for place, rung in enumerate(rungs) if rung >= reach)
    above = rungs[top - 4 : top + 1]
    return Scale((*(-rung for rung in reversed(above)), *above), _SIGNED, is_signed=True)


def _ladder(peak: float) -> list[float]:
    """The rungs 1, 2 and 5 of the peak's decade, and of the three before it."""
    decade = math.floor(math.log10(peak))
    return [_rounded(lead * 10.0**power) for power in range(decade - 3, decade + 1) for lead in (1, 2, 5)]


def round_up(value: float) -> float:
    """The least of 1, 2, 2.5 and 5 times a power of ten that is not under a positive value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(_rounded(lead * decade) for lead in (1, 2, 2.5, 5, 10) if lead * decade >= value * (1 - 1e-9))


def _shades(colour_map: str, first: float, last: float, count: int) -> tuple[str, ...]:
    return tuple(to_hex(colormaps[colour_map](share)) for share in np.linspace(first, last, count).tolist())


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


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
