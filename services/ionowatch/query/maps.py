"""One index over the network, as points or as a grid."""

from collections.abc import Iterator

import numpy as np

from ionowatch.model.readings import LEVELS, SIMULATED, LabelledValues, Selection
from ionowatch.query import limits
from ionowatch.query.requests import invalid, past_limit, selection_of
from ionowatch.query.wire import encode_points
from ionowatch.support.arrays import Floats, Ints
from ionowatch.v1 import api_pb2 as api


def map_selection(request: api.GetMapRequest) -> Selection:
    selection, (min_deg, max_deg) = selection_of(request.filter), limits.GRID_DEG
    if len(selection.indices) != 1:
        raise invalid("filter.indices", "a map shows exactly one index. Name one, like roti.")
    if request.grid_deg and not min_deg <= request.grid_deg <= max_deg:
        raise past_limit(
            "grid_deg",
            f"it can't be {request.grid_deg:g}. Give {min_deg:g} to {max_deg:g}, or 0 for points.",
        )
    return selection


def draw(found: LabelledValues, grid_deg: float, time_gps: str) -> api.GetMapResponse:
    found = found.only(~np.isnan(found.places_deg()[0]))
    if grid_deg:
        drawn = api.GetMapResponse(cells=_cells(found, grid_deg))
    else:
        drawn = api.GetMapResponse.FromString(encode_points(found, *found.places_deg()).joined())
    drawn.time_gps = time_gps
    return drawn


def fitting_message(drawn: api.GetMapResponse) -> api.GetMapResponse:
    """Refuse a map that a gRPC client would. The page has no such limit."""
    if drawn.ByteSize() > limits.MESSAGE_BYTES:
        raise past_limit(
            "grid_deg",
            f"this map takes over {limits.MESSAGE_BYTES / 1e6:g} MB. Ask for a coarser grid, or filter more.",
        )
    return drawn


def _cells(found: LabelledValues, grid_deg: float) -> Iterator[api.MapCell]:
    rows, (lat_deg, lon_deg) = found.rows, found.places_deg()
    if not len(rows):
        return
    labels, label_of = np.unique([source.label for source in found.sources], return_inverse=True)
    keys = np.stack([_band(lat_deg, grid_deg, 90), _band(lon_deg, grid_deg, 180), label_of[rows.source]])
    order = np.lexsort([rows.value, *keys[::-1]])
    ends = np.flatnonzero(np.append(np.diff(keys[:, order]).any(axis=0), True))
    counts, worst = np.diff(ends, prepend=-1), order[ends]
    means = np.add.reduceat(rows.value[order], ends - counts + 1) / counts
    north, east, label = keys[:, worst]
    edges = [*_edges_deg(north, grid_deg, 90), *_edges_deg(east, grid_deg, 180)]
    columns = (labels[label], counts, means, rows.value[worst], rows.level[worst], np.column_stack(edges))
    for name, count, mean, highest, level, box in zip(*(each.tolist() for each in columns), strict=True):
        yield api.MapCell(
            region=api.Region(south_deg=box[0], north_deg=box[1], west_deg=box[2], east_deg=box[3]),
            count=count,
            mean=float(f"{mean:.6g}"),
            max=highest,
            level=LEVELS[level],
            settings=name,
            simulated=name.endswith(SIMULATED),
        )


def _band(degrees: Floats, grid_deg: float, max_deg: int) -> Ints:
    """Number the grid's band that each angle lies in.

    Rounding keeps 0.3 out of the band below, and the pole or date line gets no band to itself.
    """
    bands: Ints = np.floor(np.round(np.minimum(degrees, max_deg - 1e-6) / grid_deg, 9)).astype(np.int64)
    return bands


def _edges_deg(bands: Ints, grid_deg: float, max_deg: int) -> list[Floats]:
    return [np.round((bands + side) * grid_deg, 9).clip(-max_deg, max_deg) for side in (0, 1)]
