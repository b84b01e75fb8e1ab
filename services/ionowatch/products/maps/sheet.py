"""The picture of one step.

A whole figure takes matplotlib too long to draw at each step. So all that stands still is drawn once,
and a step only paints its cells and its marks on a copy.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray
from PIL import Image

from ionowatch.model.declare_index import TEC
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.products.charts.words import format_calibrations
from ionowatch.products.maps.backdrop import EQUATOR, LAND, add_ground, add_lines, equator_on
from ionowatch.products.maps.colours import Palette, scale_of, to_bytes
from ionowatch.products.maps.inventory import Atlas
from ionowatch.products.maps.marks import Marks
from ionowatch.products.maps.page import Page, add_colour_bar, add_legend, format_note, format_step
from ionowatch.products.maps.spool import MapStep, Spool
from ionowatch.products.style import FAINT, SIMULATED_COLOUR, save_picture, styled
from ionowatch.support.arrays import Floats, Ints


class Sheet:
    """Draws each step of one index on a background that is drawn once."""

    def __init__(self, atlas: Atlas, spool: Spool) -> None:
        self._atlas, self._index = atlas, spool.index
        self.scale = scale_of(spool.index, spool.peak)
        self.palette = Palette([*self.scale.colours, LAND, FAINT, EQUATOR["color"], SIMULATED_COLOUR])
        self._colours = to_bytes([*self.scale.colours, "none"]).view(np.uint32).ravel()  # the last is 0
        with styled():
            self._keep_still_parts(self._add_still_parts(spool))

    def draw(self, step: MapStep, cells: Floats) -> Image.Image:
        """Draw one step. `cells` are the gridded values."""
        pixels = self._pixels()
        pixels[:] = self._blank
        paint = self._paint(cells)
        np.copyto(pixels, paint, where=paint != 0)
        under = _channels(pixels[self._lined])
        pixels[self._lined] = (
            (self._line_ink + self._line_gaps * under).astype(np.uint8).view(np.uint32)[:, 0]
        )

        self.page.subtitle.set_text(
            format_step(step.start_ms, self._index, self._atlas.region, self._atlas.drawing)
        )
        self._notice.set_visible(bool(np.isnan(cells).all()) and not self._index.is_count)
        with styled():
            for artist in (*self.marks.show(step), *self._names, self.page.subtitle, self._notice):
                self.page.figure.draw_artist(artist)
        size = self._canvas.get_width_height()
        return Image.frombytes("RGB", size, pixels.data, "raw", "RGBX")

    def save(self, cells: Floats, path: Path) -> Path:
        """Save the step that was drawn last as PDF or SVG. Only the shading and the land are pixels."""
        axes, (width, height) = self.page.map, self._canvas.get_width_height()
        left, bottom, right, top = np.round(axes.bbox.extents).astype(int)
        paint = self._paint(cells).reshape(height, width)[height - top : height - bottom, left:right]
        with styled():
            shading = axes.imshow(
                _channels(paint.copy()).reshape(*paint.shape, 4),
                extent=self._atlas.region.box,
                aspect="auto",
                interpolation="none",
                zorder=1.5,
            )
            self.page.subtitle.set_animated(False)  # or a figure leaves it out
            save_picture(self.page.figure, path)
            shading.remove()
        return path

    def _paint(self, cells: Floats) -> NDArray[np.uint32]:
        """The colour of each pixel of the page, or 0 where there is no value."""
        paint: NDArray[np.uint32] = self._colours[np.append(self.scale.classes(cells.ravel()), -1)]
        return paint.take(self._cell_of_pixel)

    def _add_still_parts(self, spool: Spool) -> list[Artist]:
        """Add all that is the same at each step, and return the artists that lie over the values."""
        atlas, index = self._atlas, self._index
        region, drawing = atlas.region, atlas.drawing
        of_tec = TEC in index.groups
        equator = equator_on(region, atlas.year, TEC_SHELL_KM if of_tec else atlas.settings.shell_height_km)
        note = format_note(index, equator is not None, drawing)
        if of_tec:
            note += f" {format_calibrations(drawing, atlas.calibrations)}"
        self.page = page = Page(atlas, note, of_tec)
        self._canvas = cast(FigureCanvasAgg, page.figure.canvas)

        add_ground(page.map, region, drawing)
        self.marks = Marks(page.map, region, atlas.sites, self.scale, index.per_station)
        self._names = self.marks.add_names()
        add_colour_bar(page.bar, self.scale, drawing.quantity(index), drawing, index)
        add_legend(page, self.marks, index, spool.kinds, atlas.year if equator else None, drawing)
        title, symbol = drawing.title(index), drawing.symbol(index)
        page.title.set_text(title if symbol in title.lower().split() else f"{title}, {symbol}")
        words = drawing.say("No data in this step", "Sem dados neste intervalo")
        self._notice = page.map.text(0.5, 0.5, words, transform=page.map.transAxes, animated=True)
        self._notice.set(size=11, ha="center", va="center", bbox={"facecolor": "white", "linewidth": 0.6})
        return [
            *add_lines(page.map, region, drawing),
            *(page.map.plot(*equator, **EQUATOR) if equator else ()),
        ]

    def _keep_still_parts(self, lines: Sequence[Artist]) -> None:
        for line in lines:
            line.set_animated(True)
        self._canvas.draw()  # type: ignore[no-untyped-call]
        self._blank = self._pixels().copy()
        self._canvas.get_renderer().clear()  # type: ignore[no-untyped-call]
        for line in lines:
            self.page.figure.draw_artist(line)
        self._lined = np.flatnonzero(_channels(self._pixels())[:, 3])
        ink = _channels(self._pixels()[self._lined]).astype(np.float32)
        cover, ink[:, 3] = ink[:, 3:] / 255, 255
        self._line_ink, self._line_gaps = cover * ink + 0.5, 1 - cover
        self._cell_of_pixel = self._find_cells()

    def _find_cells(self) -> Ints:
        """Find the grid's cell for each pixel of the page, or -1."""
        (width, height), region = self._canvas.get_width_height(), self._atlas.region
        left, right, bottom, top = region.box
        x = np.interp(np.arange(width) + 0.5, self.page.map.bbox.intervalx, (left, right), np.nan, np.nan)
        y = np.interp(
            np.arange(height)[::-1] + 0.5, self.page.map.bbox.intervaly, (bottom, top), np.nan, np.nan
        )
        cells, columns = np.full((height, width), -1, np.intp), np.isfinite(x)
        for row in np.flatnonzero(np.isfinite(y)):
            cells[row, columns] = region.grid.cells(
                *region.unproject(*np.broadcast_arrays(x[columns], y[row]))
            )
        return cells.ravel()

    def _pixels(self) -> NDArray[np.uint32]:
        """The canvas itself, a number for each pixel."""
        return np.asarray(self._canvas.buffer_rgba()).view(np.uint32).ravel()  # type: ignore[no-untyped-call]


def _channels(pixels: NDArray[np.uint32]) -> NDArray[np.uint8]:
    return pixels.view(np.uint8).reshape(-1, 4)
