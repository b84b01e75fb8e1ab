"""The gridded values of an index, as NetCDF-4 by the CF conventions, written a step at a time."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from ionowatch import __version__
from ionowatch.model.declare_index import TEC, Index
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.products.maps.grid import EARTH_KM, REACH_SIGMAS, GriddedValues, reach_km
from ionowatch.products.maps.inventory import Atlas
from ionowatch.products.maps.samples import step_s
from ionowatch.products.maps.spool import Spool
from ionowatch.products.style import writing
from ionowatch.support.arrays import Floats

# CF takes its units from UDUNITS, which has no TECU and no fractional powers. A radian is 1 there.
_UDUNITS = {
    "TECU": "1e16 m-2",
    "TECU/min": "1e16 m-2 min-1",
    "0.1 TECU/min": "1e15 m-2 min-1",
    "0.001 TECU/min": "1e13 m-2 min-1",
    "rad/s": "rad s-1",
    "rad^1.5/s": "s-1",
    "arcs": "1",
    "": "1",
}

# No calendar of CF is GPS time. The standard one with no leap seconds decodes to the readings of its clock.
_TIME = {
    "standard_name": "time",
    "long_name": "start of the step, in GPS time",
    "units": "seconds since 1980-01-06 00:00:00",
    "units_metadata": "leap_seconds: none",
    "calendar": "standard",
    "axis": "T",
    "time_scale": "GPS",
    "comment": "GPS time, not UTC. It is ahead of UTC by the leap seconds since 1980: 18 s from 2017.",
}
_LAT = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
_LON = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}


class _Draft(io.FileIO):
    """A file that keeps a failed write's fault for `check` to raise.

    HDF5 crashes the process at exit once a write has failed, so a full disk is kept from it.
    """

    fault: OSError | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        with self._keeping_fault():
            while rest:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._keeping_fault():
            return super().truncate(size)
        return 0

    def check(self) -> None:
        if self.fault:
            raise self.fault

    @contextmanager
    def _keeping_fault(self) -> Iterator[None]:
        try:
            yield
        except OSError as fault:
            self.fault = fault.with_traceback(None)  # which would hold HDF5's buffer


@contextmanager
def open_cube(path: Path, atlas: Atlas, spool: Spool) -> Iterator[Callable[[int, GriddedValues], None]]:
    """Create an index's NetCDF file, and give the function that writes a step by its number."""
    # HDF5 reads back what it writes, so the draft is opened again for both.
    with writing(path) as stream, _Draft(stream.name, "r+") as draft:
        with h5netcdf.File(draft, "w") as file:
            layers = _lay_out(file, atlas, spool)

            def write(step: int, field: GriddedValues) -> None:
                for layer, cells in zip(layers, field, strict=True):
                    draft.check()
                    layer[step] = cells

            yield write
        draft.check()


def _lay_out(file: h5netcdf.File, atlas: Atlas, spool: Spool) -> list[Any]:
    """Write the file's attributes and axes, and return a variable for each part of GriddedValues."""
    index, grid, of_tec = spool.index, atlas.region.grid, TEC in spool.index.groups
    file.attrs.update(
        Conventions="CF-1.12",
        title=f"Maps of {index.name}{', from SIMULATED data' if atlas.simulated else ''}",
        source=f"ionowatch {__version__}",
        history=f"Gridded by ionowatch {__version__}",
        settings=atlas.settings.label(atlas.simulated),
        elevation_mask_deg=atlas.settings.tec_mask if of_tec else atlas.settings.mask,
        shell_height_km=TEC_SHELL_KM if of_tec else atlas.settings.shell_height_km,
        stations=" ".join(atlas.sites[number].station for number in sorted(spool.stations)),
    )
    if of_tec:
        file.attrs["calibration"] = " ".join(atlas.calibrations)
    starts_s, half = np.array(spool.starts_ms()) / 1000, grid.cell_deg / 2
    file.dimensions = {"time": len(starts_s), "lat": len(grid.lat_deg), "lon": len(grid.lon_deg), "nv": 2}
    _axis(file, "time", starts_s, (0, step_s(index)), _TIME)
    _axis(file, "lat", grid.lat_deg, (-half, half), _LAT)
    _axis(file, "lon", grid.lon_deg, (-half, half), _LON)
    file.create_variable("crs", (), "i4", data=np.int32(0)).attrs.update(
        grid_mapping_name="latitude_longitude", earth_radius=1000 * EARTH_KM
    )
    return [_layer(file, *layer) for layer in _described(index)]


def _described(index: Index) -> list[tuple[str, str, dict[str, Any]]]:
    """The name, type and attributes of each part of GriddedValues."""
    near = f"within {reach_km(index):g} km of the cell's centre"
    sigma_km = reach_km(index) / REACH_SIGMAS
    method = f"Mean of the values {near}, with Gaussian weights of sigma {sigma_km:.0f} km."
    if step_s(index) != index.window_s:
        method += " Each value is the highest of one satellite's one-minute windows in the step."
    if TEC in index.groups:
        method += (
            " Each value is one satellite's mean calibrated vertical TEC in the step, at its pierce point."
        )
    unit = {"units": _UDUNITS.get(index.unit, index.unit), "units_label": index.unit or "1"}
    mean: dict[str, Any] = {"long_name": index.symbol, "comment": method, **unit}
    mean["ancillary_variables"] = f"{index.name}_max count"
    if index.limits:
        mean |= {"levels": " ".join(index.levels), "level_limits": np.array(index.limits, float)}
    return [
        (index.name, "f4", mean),
        (f"{index.name}_max", "f4", {"long_name": f"highest {index.symbol} {near}", **unit}),
        ("count", "i4", {"long_name": f"number of values {near}", "units": "1"}),
    ]


def _axis(
    file: h5netcdf.File, name: str, values: Floats, bounds: tuple[float, float], about: Mapping[str, str]
) -> None:
    file.create_variable(name, (name,), "f8", data=values).attrs.update(about, bounds=f"{name}_bnds")
    file.create_variable(f"{name}_bnds", (name, "nv"), "f8", data=values[:, None] + bounds)


def _layer(file: h5netcdf.File, name: str, kind: str, about: Mapping[str, Any]) -> Any:
    layer = file.create_variable(
        name,
        ("time", "lat", "lon"),
        kind,
        fillvalue=np.float32(np.nan) if kind == "f4" else None,
        chunks=(1, file.dimensions["lat"].size, file.dimensions["lon"].size),
        compression="gzip",
        compression_opts=1,
    )
    layer.attrs.update(about, grid_mapping="crs")
    return layer
