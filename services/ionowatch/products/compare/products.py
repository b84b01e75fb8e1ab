"""The chart of a comparison, and the pairs behind it as CSV."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionowatch.gnss.satellites import NAMES, STATION
from ionowatch.gnss.time import DAY_MS, HOUR_MS, format_day, format_time
from ionowatch.model.declare_index import Index
from ionowatch.model.results import DayKey
from ionowatch.products import style
from ionowatch.products.compare.pairs import Pairs
from ionowatch.products.compare.series import ReferenceSeries
from ionowatch.products.style import DrawingOptions
from ionowatch.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OURS, _THEIRS = "#0072b2", "#d55e00"
_MAX_NAME = 32  # letters of their heading that fit beside a panel


@dataclass(frozen=True)
class Comparison:
    """An index and another instrument's series, with their paired values."""

    key: DayKey  # of any of its days
    index: Index
    series: ReferenceSeries
    pairs: Pairs

    @property
    def days_ms(self) -> tuple[int, int]:
        first_ms, last_ms = (self.pairs.end_ms[[0, -1]] - 1) // DAY_MS * DAY_MS
        return int(first_ms), int(last_ms)

    @property
    def is_like_for_like(self) -> bool:
        """Whether both sides measure one quantity, so that their ratio means something."""
        return self.series.twin == self.index.name


def write_comparison(comparison: Comparison, drawing: DrawingOptions) -> tuple[list[Path], Path]:
    days = dict.fromkeys(map(format_day, comparison.days_ms))
    theirs = re.sub(r"[^A-Za-z0-9]+", "-", re.sub("['’′]", "", comparison.series.name)).strip("-")
    words = comparison.key.station, *days, comparison.index.name, theirs[:_MAX_NAME] or "series"
    stem = drawing.out / "comparisons" / "_".join(words)
    pictures = style.save_drawn(lambda: chart(comparison, drawing), stem, drawing)
    with style.writing(table := stem.with_suffix(".csv")) as stream:
        stream.write(_csv(comparison).encode())
    return pictures, table


def _csv(comparison: Comparison) -> str:
    key, index, pairs = comparison.key, comparison.index, comparison.pairs
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["station", "satellite", "index", "start_gps", "window_s", "value", "theirs", "settings"])
    for end_ms, satellite, ours, theirs in zip(*(each.tolist() for each in pairs), strict=True):
        window = format_time(end_ms - 1000 * index.window_s), index.window_s
        values = f"{ours:#.6g}", f"{theirs:.9g}"
        writer.writerow([key.station, NAMES[satellite], index.name, *window, *values, key.label])
    return text.getvalue()


def chart(comparison: Comparison, drawing: DrawingOptions) -> "Figure":
    """Draw both sides in time, and one against the other. Call it within `style.styled()`."""
    key, index, series, pairs = comparison.key, comparison.index, comparison.series, comparison.pairs
    figure = style.new_figure(style.PAGE_WIDTH_IN, 3.7)
    figure.set_layout_engine("constrained", rect=(0, 0.075, 1, 0.925))
    panels = figure.subplot_mosaic([["ours", "both"], ["theirs", "both"]], width_ratios=[3, 2])
    name = series.name if len(series.name) <= _MAX_NAME else series.name[: _MAX_NAME - 1] + "…"
    labels = drawing.quantity(index), name + (f" ({series.unit})" if series.unit else "")
    days = " – ".join(dict.fromkeys(map(drawing.date, comparison.days_ms)))
    figure.suptitle(
        f"{key.station}, {days}: {drawing.symbol(index)} {drawing.say('and', 'e')} {name}", size=9
    )

    dots: dict[str, Any] = {
        "linestyle": "",
        "marker": "o",
        "markeredgewidth": 0,
        "markersize": 2 if len(pairs.ours) > 200 else 3.5,
    }
    panels["theirs"].sharex(panels["ours"])
    panels["ours"].tick_params(labelbottom=False)
    times = _time_axis(panels["theirs"], comparison, drawing)
    panels["ours"].plot(times, pairs.ours, color=_OURS, **dots)
    panels["theirs"].plot(times, pairs.theirs, color=_THEIRS, **dots)
    panels["both"].plot(pairs.theirs, pairs.ours, color=style.INK, alpha=0.55, **dots)
    panels["ours"].set_ylabel(labels[0])
    panels["theirs"].set_ylabel(labels[1])
    panels["both"].set(xlabel=labels[1], ylabel=labels[0])
    _scale(panels, comparison, drawing)

    r = "–" if pairs.correlation is None else drawing.number(pairs.correlation, ".2f")
    panels["both"].set_title(f"r = {r}, n = {len(pairs.ours)}", size=8)
    style.add_footer(figure, drawing, *key.method, [_pairing(comparison, drawing)])
    return figure


def _time_axis(axes: "Axes", comparison: Comparison, drawing: DrawingOptions) -> Floats:
    """Label the axis, and return the middle of each window in its unit."""
    from matplotlib.ticker import MaxNLocator

    first_ms, last_ms = comparison.days_ms
    in_days = last_ms - first_ms > 2 * DAY_MS
    unit = drawing.say("Days", "Dias") if in_days else drawing.say("Hours", "Horas")
    start = drawing.say("from the start of {} (GPS time)", "desde o início de {} (tempo GPS)")
    axes.set_xlabel(f"{unit} {start.format(drawing.date(first_ms))}")
    axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 5, 6, 10]))
    style.localise(axes.xaxis, drawing)
    middle_ms = comparison.pairs.end_ms - 500 * comparison.index.window_s
    return (middle_ms - first_ms) / (DAY_MS if in_days else HOUR_MS)


def _scale(panels: dict[str, "Axes"], comparison: Comparison, drawing: DrawingOptions) -> None:
    pairs, both = comparison.pairs, panels["both"]
    for axis in (both.xaxis, *(axes.yaxis for axes in panels.values())):
        style.localise(axis, drawing)
    if comparison.is_like_for_like:
        top = 1.05 * max(pairs.ours.max(), pairs.theirs.max()) or 1
        for axes in panels.values():
            axes.set_ylim(0, top)
        both.set_xlim(0, top)
        both.axline((0, 0), slope=1, color=style.FAINT, linewidth=0.6, linestyle="--", label="1:1")
        both.legend(loc="lower right")
    else:
        panels["ours"].set_ylim(bottom=0)
        both.set_ylim(bottom=0)


def _pairing(comparison: Comparison, drawing: DrawingOptions) -> str:
    index, minutes = comparison.index, drawing.number(comparison.index.window_s / 60)
    if (comparison.pairs.satellite != STATION).any():
        each = drawing.say("one satellite in a window of {} min", "um satélite em uma janela de {} min")
    elif index.per_station:
        each = drawing.say("a window of {} min", "uma janela de {} min")
    else:
        each = drawing.say(
            "the highest satellite value of {} min", "o maior valor entre os satélites em {} min"
        )
    return drawing.say(
        "Each dot is {}, with the other instrument's mean over it. r is Pearson's.",
        "Cada ponto é {}, com a média do outro instrumento no período. r é o de Pearson.",
    ).format(each.format(minutes))
