"""Days to draw, and the way back from a picture to its numbers."""

import warnings

import numpy as np
from matplotlib.text import Text

from ionowatch.gnss.satellites import NUMBERS
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS
from ionowatch.model.results import StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.charts.data import ChartData
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import DrawingOptions, styled
from tests.products.csv.days import DAY

BELEM = StationSite("BELE", "rbmc", (-1.409, -48.463))
ENGLISH, PORTUGUESE = (DrawingOptions(None, INDEX_NAMES, language) for language in ("en", "pt"))


def day_of(*rows, site=BELEM, day_ms=DAY, simulated=False, sampling_s=15.0, **changes):
    """Each row is an index, the start as HH:MM, a satellite and a value."""
    settings = Settings(**changes)
    names, starts, satellites, value = zip(*rows, strict=True)
    window_s = np.array([settings.indices[name].window_s for name in names])
    start_s = np.array([3600 * int(start[:2]) + 60 * int(start[3:]) for start in starts])
    values = Values(
        day_ms + 1000 * (start_s + window_s),
        np.array([NUMBERS[name] for name in satellites]),
        np.array([INDEX_NUMBERS[name] for name in names]),
        window_s,
        np.array(value, float),
        np.full(len(rows), 5),
        np.full(len(rows), sampling_s),
        np.array([(40.0 + row % 50, 90.0, -1, -46) for row in range(len(rows))]),
    )
    return ChartData(site, TimeSpan.of_day(day_ms), settings, simulated, values)


def drawn(make, *arguments):
    with styled():
        return make(*arguments)


def marked(parent, gid):
    """The artists whose gid begins so."""
    return parent.findobj(lambda artist: (artist.get_gid() or "").startswith(gid))


def boxes(parent, gid):
    """Rows of left, right and top, from left to right."""
    corners = [path.vertices for each in marked(parent, gid) for path in each.get_paths()]
    return np.array(sorted((each[:, 0].min(), each[:, 0].max(), each[:, 1].max()) for each in corners))


def bars(parent, level=""):
    """Each bar's height, by the hour of its middle."""
    return {round((left + right) / 2, 3): top for left, right, top in boxes(parent, f"bars {level}".strip())}


def points(parent, gid):
    return sorted((round(x, 3), y) for line in marked(parent, gid) for x, y in line.get_xydata().tolist())


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text) if text.get_visible())


def assert_tidy(figure):
    """Every letter is in the font, and no heading, footer, key or axes leaves the page or meets another."""
    with styled(), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        figure.canvas.draw()
        parts = [*filter(Text.get_text, figure.texts), *figure.legends]
        extents = [part.get_window_extent() for part in parts]
        titles = [
            label for axes in figure.axes for label in (axes.xaxis.label, axes.title) if label.get_text()
        ]
        titles += [strip.xaxis.label for strip in marked(figure, "local time")]
        extents += [each.get_window_extent() for each in (*figure.axes, *titles)]
        for place, extent in enumerate(extents):
            assert figure.bbox.contains(*extent.p0) and figure.bbox.contains(*extent.p1), place
            assert not [other for other in extents[:place] if extent.overlaps(other)], place
