"""The stored values of one moment."""

import math
from dataclasses import replace

from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.readings import LabelledValues, Selection
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.query import limits
from ionowatch.query.labels import settings_of
from ionowatch.query.requests import past_limit


async def stored_moment(
    reader: StoreReader, selection: Selection, moment_ms: int, area_field: str, is_brief: bool = False
) -> LabelledValues:
    """The windows that hold the moment, with the position of each station that has an index of its own."""
    indices, parts = settings_of(selection.labels[0]).indices, []
    for window_s in sorted({indices[name].window_s for name in selection.indices}):
        names = tuple(name for name in selection.indices if indices[name].window_s == window_s)
        start_ms = moment_ms - moment_ms % (window_s * SECOND_MS)
        part = await reader.values(
            replace(selection, indices=names),
            start_ms,
            start_ms + 1,
            SeriesKey(start_ms),
            limits.MOMENT_ROWS + 1,
            is_brief,
        )
        if len(part.rows) > limits.MOMENT_ROWS:
            raise past_limit(area_field, f"it holds over {limits.MOMENT_ROWS} values. Give a smaller area.")
        parts.append(part)
    found = LabelledValues.join(parts)
    if not (found.rows.satellite == STATION).any():
        return found
    homes = {(each.name, each.simulated): (each.lat_deg, each.lon_deg) for each in await reader.stations()}
    places = [homes.get((each.station, each.simulated), (math.nan, math.nan)) for each in found.sources]
    sources = [
        source._replace(lat_deg=lat_deg, lon_deg=lon_deg)
        for source, (lat_deg, lon_deg) in zip(found.sources, places, strict=True)
    ]
    return LabelledValues(found.rows, sources)
