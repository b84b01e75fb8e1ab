"""The layout of a map's page. Lengths are in inches."""

from ionowatch.products.maps.atlas import Atlas
from ionowatch.products.style import DPI, PAGE_WIDTH_IN, add_footer, new_figure

_NARROW_PAGE = 5.5  # 140 mm, a column and a half
_WIDE_SHAPE = 0.65  # height over width, below which a map takes two columns
_TALLEST_MAP = 5.0
_MARGIN, _HEADINGS, _FOOTER_LINE = 0.52, 0.47, 0.1
_BAR_WIDTH, _BAR_HEIGHT = 4.3, 0.11
_LEGEND_UP, _BAR_UP, _MAP_UP = 0.16, 0.68, 1.22  # from the footer


class Page:
    """A map's figure, with the places of its map, colour bar, legend and titles."""

    def __init__(self, atlas: Atlas, note: str) -> None:
        left, right, bottom, top = atlas.region.box
        shape = atlas.region.aspect * (top - bottom) / (right - left)
        width = PAGE_WIDTH_IN if shape < _WIDE_SHAPE else _NARROW_PAGE
        map_height = min((width - 2 * _MARGIN) * shape, _TALLEST_MAP)

        trial = new_figure(width, 1)
        add_footer(trial, atlas.drawing, atlas.settings, atlas.simulated, [note])
        footer = _FOOTER_LINE * (len(trial.texts[0].get_text().splitlines()) + 1)
        # Video needs an even number of pixels, and matplotlib rounds down.
        height = (2 * round((footer + _MAP_UP + map_height + _HEADINGS) * DPI / 2) + 0.01) / DPI

        def centred(up: float, across: float, tall: float) -> tuple[float, float, float, float]:
            return (1 - across / width) / 2, (footer + up) / height, across / width, tall / height

        self.figure = figure = new_figure(width, height)
        add_footer(figure, atlas.drawing, atlas.settings, atlas.simulated, [note])
        self.map = figure.add_axes(centred(_MAP_UP, map_height / shape, map_height))
        self.bar = figure.add_axes(centred(_BAR_UP, _BAR_WIDTH, _BAR_HEIGHT))
        self.legend_at = (0.5, (footer + _LEGEND_UP) / height)
        self.title = figure.text(0.5, 1 - 0.2 / height, "", size=9.5, weight="bold", ha="center")
        # It changes at each step.
        self.subtitle = figure.text(0.5, 1 - 0.38 / height, "", ha="center", animated=True)
