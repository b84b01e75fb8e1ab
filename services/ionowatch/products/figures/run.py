"""Draws the figures of one station, and those of all stations together."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import LETTERS, NAMES, PER_SYSTEM
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.results import ResultReader, StationSite
from ionowatch.model.tables import Tec
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.spans import SpanReader
from ionowatch.products.figures.keogram import keogram
from ionowatch.products.figures.occurrence import draw_occurrence
from ionowatch.products.figures.points import Points, Quantity, Scene, points_of
from ionowatch.products.figures.satellite import satellite_figure
from ionowatch.products.figures.sky import sky_plot
from ionowatch.products.figures.stack import stack_figure
from ionowatch.products.figures.tracks import track_map
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import TEC_FIGURES, DrawingOptions, save_drawn

Drawn = Iterator[Path | str | InputError]

NETWORK = "network"  # in place of a station's name, which is in capitals

_OF_POINTS = {"keogram": keogram, "sky": sky_plot, "tracks": track_map}
_OF_NETWORK = ("keogram", "tracks")
_MAX_NETWORK_EPOCHS = 1440  # more would cost memory, and add nothing to a picture


def draw_station_figures(results: ResultReader, drawing: DrawingOptions, station: str) -> Drawn:
    """Draw a station's figures for each span. Yields each file, notes, and what couldn't be read."""
    if "occurrence" in drawing.figures:
        yield from draw_occurrence(results, drawing, station)
    if set(drawing.figures) == {"occurrence"}:  # years of indices need not be read
        return
    reader = _reader(results, drawing, station)
    has_tec, seen = False, set[int]()
    for span in drawing.period.spans(reader.days_ms, reader.lon_deg):
        data, tec = yield from _read(reader, span, drawing)
        has_tec |= bool(len(tec))
        seen.update(np.unique(np.append(tec.satellite, data.values.satellite)).tolist())
        yield from _draw_series(data, tec, drawing)
        for quantity, points in points_of(data, tec, drawing):
            scene = Scene(data, [data.site], quantity, points)
            yield from _draw_scene(scene, list(_OF_POINTS), data.path(drawing.out / "figures", ""), drawing)
    if unseen := sorted(set(drawing.satellites) - seen):
        yield f"{station} has no data of {', '.join(NAMES[unseen])} in that time."
    elif not has_tec and (wanted := [name for name in drawing.figures if name in TEC_FIGURES]):
        needy = f"--figures {','.join(wanted)}"
        yield f"{station} has no TEC in that time, which {needy} needs. Run process with --tec."


def draw_network_figures(results: ResultReader, drawing: DrawingOptions) -> Drawn:
    """Draw the keograms and the tracks of all stations together, if there are several."""
    label = min((key.label for key in results.days()), default="")  # real stations before simulated ones
    keys = [key for key in results.days() if key.label == label]
    stations = sorted({key.station for key in keys})
    if len(stations) < 2 or set(_OF_NETWORK).isdisjoint(drawing.figures):
        return
    middle_deg = _middle_deg([results.site(station) for station in stations])
    for span in drawing.period.spans((key.day_ms for key in keys), middle_deg[1] if middle_deg else 0):
        parts: dict[Quantity, list[tuple[StationSite, Points]]] = defaultdict(list)
        for station in stations:
            data, tec = yield from _read(_reader(results, drawing, station), span, drawing)
            every = -(-(span.end_ms - span.start_ms) // (_MAX_NETWORK_EPOCHS * SECOND_MS * Tec.span_s))
            thinned = tec[tec.start_ms // (SECOND_MS * Tec.span_s) % every == 0]
            for quantity, points in points_of(data, thinned, drawing):
                parts[quantity].append((data.site, points))
        for quantity, found in parts.items():
            if len(found) > 1:
                sites, blocks = zip(*found, strict=True)
                name = drawing.say(f"{len(sites)} stations", f"{len(sites)} estações")
                scene = Scene(
                    replace(data, site=StationSite(name, "", middle_deg)),
                    sites,
                    quantity,
                    Points.join(blocks),
                )
                start = drawing.out / "figures" / NETWORK / f"{NETWORK}_{span.stem}_"
                yield from _draw_scene(scene, _OF_NETWORK, start, drawing)


def _reader(results: ResultReader, drawing: DrawingOptions, station: str) -> SpanReader:
    return SpanReader(results, station, list({*drawing.indices, "roti", "slips"}))


def _read(
    reader: SpanReader, span: TimeSpan, drawing: DrawingOptions
) -> Generator[InputError, None, tuple[ChartData, Tec]]:
    data = yield from reader.values(span)
    tec = yield from reader.tec(span)
    return _only(data, tec, drawing.satellites) if drawing.satellites else (data, tec)


def _only(data: ChartData, tec: Tec, satellites: Sequence[int]) -> tuple[ChartData, Tec]:
    values = data.values[np.isin(data.values.satellite, satellites)]
    return replace(data, values=values), tec[np.isin(tec.satellite, satellites)]


def _draw_series(data: ChartData, tec: Tec, drawing: DrawingOptions) -> Iterator[Path]:
    folder, satellites = drawing.out / "figures", np.unique(tec.satellite).tolist()
    if "satellites" in drawing.figures:
        for satellite in satellites:
            draw = partial(satellite_figure, *_only(data, tec, [satellite]), drawing)
            yield from save_drawn(draw, data.path(folder, NAMES[satellite]), drawing)
    if "stack" in drawing.figures:
        systems = defaultdict(list)
        for satellite in satellites:  # those that were named go on one page
            systems["" if drawing.satellites else f"_{LETTERS[satellite // PER_SYSTEM]}"].append(satellite)
        for ending, members in systems.items():
            draw = partial(stack_figure, *_only(data, tec, members), drawing)
            yield from save_drawn(draw, data.path(folder, f"stack{ending}"), drawing)


def _draw_scene(scene: Scene, kinds: Sequence[str], start: Path, drawing: DrawingOptions) -> Iterator[Path]:
    """Draw those of `kinds` that were asked for. `start` is the start of each file's path."""
    for kind in (kind for kind in kinds if kind in drawing.figures):
        stem = start.with_name(f"{start.name}{kind}_{scene.quantity.name}")
        yield from save_drawn(partial(_OF_POINTS[kind], scene, drawing), stem, drawing)


def _middle_deg(sites: Sequence[StationSite]) -> tuple[float, float] | None:
    """The mean place of the stations, which gives a network its local time."""
    if not (places_deg := [site.place_deg for site in sites if site.place_deg]):
        return None
    lat_deg, lon_deg = np.array(places_deg).T
    return float(lat_deg.mean()), float(np.angle(np.exp(1j * np.radians(lon_deg)).mean(), deg=True))
