"""The time axis of a chart, with local time and the night above it."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.markers import TICKDOWN

from ionowatch.gnss.time import DAY_MS, MINUTE_MS
from ionowatch.products.charts.nights import night_h
from ionowatch.products.charts.words import format_clock, format_short_date, name_gps_time, name_local_time
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import INK, DrawingOptions
from ionowatch.support.arrays import Flags, Floats, Ints

NIGHT_COLOUR = "#27304f"

_NIGHT_STRIP_IN = 0.05
_LETTER_IN = 0.07  # the width of one, in a tick's name
_DAY_MIN = 24 * 60
_MAX_STEPS = 8
# Minutes between named ticks, and between the small ones.
_STEPS_MIN = {1: 1, 2: 1, 5: 1, 10: 5, 15: 5, 30: 10, 60: 15, 120: 30, 180: 60, 360: 60, 720: 180}
_STEPS_MIN |= {_DAY_MIN: 360, 2 * _DAY_MIN: _DAY_MIN, 4 * _DAY_MIN: _DAY_MIN}


def mark_hours(axes: Axes, span: TimeSpan, drawing: DrawingOptions, max_steps: int = _MAX_STEPS) -> None:
    """Give the axes the span's hours. In any span but a day, midnight is named by its date."""
    step_min = _step_min(span, max_steps)

    def name(minute: int) -> str:
        if span.cut == "day":
            return f"{minute // 60:02d}"
        if minute % _DAY_MIN or step_min < 60:
            return _name(minute, step_min)
        return format_short_date(drawing, span.days_ms[0] + minute * MINUTE_MS)

    minutes = _multiples(span, step_min)
    axes.set_xticks(minutes / 60, list(map(name, minutes.tolist())))
    axes.set_xlim(span.limits_h)
    _keep_last_name_on_page(axes)


def name_hours(axes: Axes, span: TimeSpan, drawing: DrawingOptions, max_steps: int = _MAX_STEPS) -> None:
    step_min = _step_min(span, max_steps)
    # As minor ticks, these would take a fifth of a chart's time.
    style: dict[str, Any] = {"markersize": 2, "markeredgewidth": 0.4, "color": INK, "clip_on": False}
    hours = _multiples(span, _STEPS_MIN[step_min]) / 60
    axes.plot(hours, 0 * hours, ls="", marker=TICKDOWN, transform=axes.get_xaxis_transform(), **style)
    axes.set_xlabel(_with_unit(name_gps_time(drawing), step_min))


def draw_local_time(
    axes: Axes, span: TimeSpan, place_deg: tuple[float, float] | None, drawing: DrawingOptions
) -> None:
    """Draw a strip above the panel that is dark at night, with the hours of mean solar time."""
    if place_deg is None:
        return
    ahead_h, step_min = place_deg[1] / 15, _step_min(span, _MAX_STEPS)
    strip = axes.inset_axes((0, 1, 1, _NIGHT_STRIP_IN * axes.figure.dpi / axes.bbox.height), gid="local time")
    days = np.arange(-2, len(span.days_ms) + 1)
    nights_h = [night_h(place_deg, span.days_ms[0] + later * DAY_MS) for later in days.tolist()]
    dusk_h, dawn_h = np.clip(np.array(nights_h).T + 24 * days - ahead_h, *span.limits_h)
    add_boxes(strip, dusk_h[dawn_h > dusk_h], dawn_h[dawn_h > dusk_h], 1, NIGHT_COLOUR, "night")
    minutes = _multiples(span, step_min, ahead_h)
    ticks_h = np.clip(minutes / 60 - ahead_h, *span.limits_h)  # rounding could drop the noon at an end
    strip.set_xticks(ticks_h, [_name(minute, step_min) for minute in minutes.tolist()])
    strip.set(xlim=span.limits_h, ylim=(0, 1), yticks=[])
    strip.xaxis.tick_top()
    _keep_last_name_on_page(strip)
    strip.xaxis.set_label_position("top")
    strip.set_xlabel(_with_unit(name_local_time(drawing), step_min))


def shade(axes: Axes, edges_h: Floats, chosen: Flags, colour: str, gid: str, zorder: float = 0) -> None:
    """Colour the whole height of the chosen windows."""
    from_h, to_h = edges_h[runs_of(chosen)].T
    add_boxes(axes, from_h, to_h, 1, colour, gid, zorder=zorder, transform=axes.get_xaxis_transform())


def runs_of(flags: Flags) -> Ints:
    """The first place of each run of True, and the place after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def add_boxes(
    axes: Axes,
    left: Floats,
    right: Floats,
    top: Floats | float,
    colour: str,
    gid: str,
    bottom: float = 0,
    **style: Any,
) -> None:
    """Draw rectangles as one collection, since a patch for each bar takes many times as long."""
    left, right, top, low = np.broadcast_arrays(left, right, top, bottom)
    corners = np.array([[left, low], [left, top], [right, top], [right, low]]).transpose(2, 0, 1)
    boxes = PolyCollection(list(corners), facecolor=colour, linewidth=0, antialiased=False, gid=gid)
    boxes.update(style)
    axes.add_collection(boxes, autolim=False)


def _keep_last_name_on_page(axes: Axes) -> None:
    """End a date or a time at its tick, where the margin has no room for its second half."""
    for name in axes.get_xticklabels()[-1:]:
        room_in = (
            axes.figure.bbox.x1 - axes.transData.transform((name.get_position()[0], 0))[0]
        ) / axes.figure.dpi
        if room_in < len(name.get_text()) * _LETTER_IN / 2:
            name.set_horizontalalignment("right")


def _step_min(span: TimeSpan, max_steps: int) -> int:
    length_min = (span.end_ms - span.start_ms) / MINUTE_MS
    return next((step for step in _STEPS_MIN if length_min <= step * max_steps), max(_STEPS_MIN))


def _multiples(span: TimeSpan, step_min: int, ahead_h: float = 0) -> Ints:
    """The multiples of a step that a clock shows within the span, if it is `ahead_h` of GPS time."""
    first, last = (round(60 * (hour + ahead_h) / step_min, 4) for hour in span.limits_h)
    return step_min * np.arange(math.ceil(first), math.floor(last) + 1)


def _name(minute: int, step_min: int) -> str:
    clock = format_clock(minute * MINUTE_MS)
    return clock if step_min < 60 else clock[:2]


def _with_unit(label: str, step_min: int) -> str:
    return label if 60 <= step_min < _DAY_MIN else label.removesuffix(" (h)")
