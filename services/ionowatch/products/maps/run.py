"""Draws the maps of a run. Each index gets a picture for each step, an animation and a NetCDF file."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_day
from ionowatch.model.declare_index import TEC
from ionowatch.model.magnetic import IGRF_YEARS
from ionowatch.model.results import DayKey, ResultReader
from ionowatch.model.settings import Settings
from ionowatch.model.tables import CALIBRATIONS
from ionowatch.products.maps.animation import Animation
from ionowatch.products.maps.grid import reach_km
from ionowatch.products.maps.inventory import Atlas, MapInventory
from ionowatch.products.maps.ionex import write_ionex
from ionowatch.products.maps.netcdf import open_cube
from ionowatch.products.maps.samples import MEASURED, step_s
from ionowatch.products.maps.sheet import Sheet
from ionowatch.products.maps.spool import Spool
from ionowatch.products.period import format_stamp
from ionowatch.products.style import DPI, DrawingOptions, writing

_MIN_STATIONS = 2  # Pereira and Camargo, section 3.1


def draw_maps(results: ResultReader, drawing: DrawingOptions) -> Iterator[Path | str | InputError]:
    """Draw the maps of each index.

    Yields each file as it is written, notes, and what couldn't be read. A failure to write is raised.
    """
    keys = [key for key in results.days() if drawing.period.touches(key.day_ms)]
    simulated = {label for label in {key.label for key in keys} if Settings.of_label(label)[1]}
    if simulated and (real := [key for key in keys if key.label not in simulated]):
        keys = real
        yield "simulated stations are left off maps of real ones. Draw them by themselves."
    if len(labels := sorted({key.label for key in keys})) > 1:
        raise InputError(
            f"one map can't mix the settings {' and '.join(map(repr, labels))}. Draw one at a time."
        )
    if len(stations := {key.station for key in keys}) < _MIN_STATIONS:
        found = f"only {stations.pop()}" if stations else "none"
        yield f"maps need two or more stations, and the results have {found}."
        return
    folder = drawing.out / "maps"
    try:
        drawing.out.mkdir(parents=True, exist_ok=True)
        yield from _draw(results, keys, drawing, folder)
    except OSError as fault:
        raise InputError(
            f"{drawing.out}: the maps' scratch file can't be written there: {fault.strerror or fault}. "
            "Check the space and the permissions, or pass another --out."
        ) from None


def _draw(
    results: ResultReader, keys: Sequence[DayKey], drawing: DrawingOptions, folder: Path
) -> Iterator[Path | str | InputError]:
    settings, simulated = keys[0].method
    # Beside the results, since the system's own folder for such files may be held in memory.
    with tempfile.TemporaryFile(dir=drawing.out) as scratch:
        indices = [settings.indices[name] for name in drawing.indices]
        # The maps of TEC are made of each satellite's rows, and not of the station's index.
        indices = [replace(each, per_station=False) if TEC in each.groups else each for each in indices]
        inventory = MapInventory(indices, scratch, drawing.period)
        yield from inventory.read(results, keys)
        spools = [spool for spool in inventory.spools if len(spool.stations) >= _MIN_STATIONS]
        if scarce := [spool.index.name for spool in inventory.spools if spool not in spools]:
            yield f"no maps of {', '.join(scarce)}: fewer than two stations have values."
        if spools:
            region, calibrations = inventory.footprint.region(), sorted(inventory.calibrations)
            named = [CALIBRATIONS[each] for each in calibrations]
            atlas = Atlas(drawing, settings, simulated, region, inventory.sites, _year(keys), named)
            for spool in spools:
                yield from draw_series(atlas, spool, folder)
                if TEC in spool.index.groups:
                    yield from write_ionex(atlas, spool, folder)


def _year(keys: Sequence[DayKey]) -> int:
    """The year of the middle of the run, or the nearest that the magnetic field's model has."""
    days_ms = [key.day_ms for key in keys]
    return min(date.fromisoformat(format_day((min(days_ms) + max(days_ms)) // 2)).year, IGRF_YEARS[-1])


def draw_series(atlas: Atlas, spool: Spool, folder: Path) -> Iterator[Path]:
    index, starts_ms, sheet = spool.index, spool.starts_ms(), Sheet(atlas, spool)
    days = "_".join(dict.fromkeys(map(format_day, (starts_ms[0], starts_ms[-1]))))
    if (period := atlas.drawing.period).cut == "range":
        days = period.spans(starts_ms[:1], 0)[0].stem
    gif, netcdf = (folder / f"{index.name}_{days}{suffix}" for suffix in (".gif", ".nc"))
    with open_cube(netcdf, atlas, spool) as write_field, writing(gif) as stream:
        animation = Animation(stream, sheet.palette, step_s(index))
        for number, step in enumerate(spool):
            points = step.of_kind(MEASURED)
            field = atlas.region.grid.spread(
                points["lat_deg"], points["lon_deg"], points["value"], reach_km(index)
            )
            write_field(number, field)
            picture = sheet.draw(step, field.mean)
            animation.add(picture)
            for form in atlas.drawing.formats:
                path = folder / index.name / f"{index.name}_{format_stamp(step.start_ms)}.{form}"
                yield (
                    _save(sheet.palette.apply(picture), path)
                    if form == "png"
                    else sheet.save(field.mean, path)
                )
        animation.finish()
    yield from (gif, netcdf)


def _save(picture: Image.Image, path: Path) -> Path:
    about = PngInfo()
    about.add_text("Software", "ionowatch")
    with writing(path) as stream:
        picture.save(stream, "PNG", dpi=(DPI, DPI), pnginfo=about, compress_level=3)
    return path
