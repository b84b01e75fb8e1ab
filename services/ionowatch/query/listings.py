"""The lists of stations and of indices."""

from collections.abc import Iterable, Sequence

import numpy as np

from ionowatch.model.readings import Box
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Floats
from ionowatch.v1 import api_pb2 as api

_UNHEARD = (api.STATION_STATE_WAITING, api.STATION_STATE_STALE)


def merge_stations(live: Iterable[api.Station], stored: Iterable[api.Station]) -> list[api.Station]:
    """Merge the live and the stored stations into one list.

    A real and a simulated station of one name are two.
    """
    merged = {(station.name, station.simulated): station for station in stored}
    for station in merged.values():
        station.state = api.STATION_STATE_ARCHIVED
    for station in live:
        key = station.name, station.simulated
        is_unheard = station.state in _UNHEARD and not station.last_epoch_gps
        if is_unheard and key not in merged and (key[0], True) in merged:
            key = station.name, True  # only its stream tells what it is
        merged.setdefault(key, api.Station()).MergeFrom(station)
    return [merged[key] for key in sorted(merged)]


def choose_stations(
    stations: list[api.Station], networks: Sequence[str], box: Box | None
) -> list[api.Station]:
    wanted = {network.casefold() for network in networks}
    inside = box.holds(*homes_deg(stations)) if box else np.ones(len(stations), bool)
    return [
        station
        for station, is_inside in zip(stations, inside, strict=True)
        if is_inside and (not wanted or station.network.casefold() in wanted)
    ]


def homes_deg(stations: Sequence[api.Station]) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of the stations, with NaN for an unknown position."""
    homes = [(each.lat_deg, each.lon_deg) if each.HasField("lat_deg") else (np.nan,) * 2 for each in stations]
    lat_deg, lon_deg = np.array(homes, np.float64).reshape(-1, 2).T
    return lat_deg, lon_deg


def describe_indices(settings: Settings) -> list[api.Index]:
    return [
        api.Index(
            name=index.name,
            symbol=index.symbol,
            unit=index.unit,
            window_s=index.window_s,
            per_station=index.per_station,
            levels=[
                api.Level(name=name, up_to=limit)
                for name, limit in zip(index.levels, [*index.limits, None], strict=False)
            ],
            groups=index.groups,
            titles=dict(zip(("en", "pt"), index.titles, strict=True)),
        )
        for index in settings.indices.values()
    ]
