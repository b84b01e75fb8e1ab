"""A GIF written a frame at a time. Pillow's own writer keeps every frame until the end."""

from typing import BinaryIO

from PIL import GifImagePlugin, Image

from ionowatch.products.maps.colours import Palette

_FRAME_MS = {300: 120, 900: 250}  # by the longest step that it serves, in seconds
_SLOWEST_FRAME_MS = 600
_SHRINK = 2


class Animation:
    """Writes a GIF a frame at a time.

    All frames share one palette, so a value has the same colour in each.
    """

    def __init__(self, file: BinaryIO, palette: Palette, step_s: int) -> None:
        self._file, self._palette, self._begun = file, palette, False
        self._frame_ms = next(
            (ms for max_step_s, ms in _FRAME_MS.items() if step_s <= max_step_s), _SLOWEST_FRAME_MS
        )

    def add(self, picture: Image.Image) -> None:
        frame = self._palette.apply(picture.reduce(_SHRINK))
        if not self._begun:
            self._file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0})[0])
            self._begun = True
        # Pillow leaves the list in a class that only the cycle collector frees.
        pieces = GifImagePlugin.getdata(frame, duration=self._frame_ms)
        self._file.writelines(pieces)
        pieces.clear()

    def finish(self) -> None:
        self._file.write(b";")
