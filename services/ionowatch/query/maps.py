"""One index over the network, as points or as a grid."""

import numpy as np

from ionowatch.model.readings import LabelledValues, Selection
from ionowatch.query import limits
from ionowatch.query.requests import invalid, past_limit, selection_of
from ionowatch.query.wire import Cells, Encoded, encode_cells, encode_points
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
    is_grid = grid_deg and len(found.rows)
    encoded = _cells(found, grid_deg) if is_grid else encode_points(found, *found.places_deg())
    drawn = api.GetMapResponse.FromString(encoded.joined())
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


def _cells(found: LabelledValues, grid_deg: float) -> Encoded:
    rows, (lat_deg, lon_deg) = found.rows, found.places_deg()
    labels, label_of = np.unique([source.label for source in found.sources], return_inverse=True)
    keys = np.stack([_band(lat_deg, grid_deg, 90), _band(lon_deg, grid_deg, 180), label_of[rows.source]])
    order = np.lexsort([rows.value, *keys[::-1]])
    ends = np.flatnonzero(np.append(np.diff(keys[:, order]).any(axis=0), True))
    counts, worst = np.diff(ends, prepend=-1), order[ends]
    means = np.add.reduceat(rows.value[order], ends - counts + 1) / counts
    north, east, label = keys[:, worst]
    edges = [*_edges_deg(north, grid_deg, 90), *_edges_deg(east, grid_deg, 180)]
    means = np.array([float(f"{mean:.6g}") for mean in means.tolist()])
    cells = Cells(np.column_stack(edges), counts, means, rows.value[worst], rows.level[worst], label)
    return encode_cells(cells, labels.tolist())


def _band(degrees: Floats, grid_deg: float, max_deg: int) -> Ints:
    """Number the grid's band that each angle lies in.

    Rounding keeps 0.3 out of the band below, and the pole or date line gets no band to itself.
    """
    bands: Ints = np.floor(np.round(np.minimum(degrees, max_deg - 1e-6) / grid_deg, 9)).astype(np.int64)
    return bands


def _edges_deg(bands: Ints, grid_deg: float, max_deg: int) -> list[Floats]:
    return [np.round((bands + side) * grid_deg, 9).clip(-max_deg, max_deg) for side in (0, 1)]
