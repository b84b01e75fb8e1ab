"""Broadcast orbits, one to a message."""

from collections.abc import Collection, Iterator

import numpy as np
from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.gnss import glonass, kepler
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES, SATELLITE_LIMIT
from ionowatch.gnss.signals import HIGHEST_CHANNEL, LOWEST_CHANNEL, NO_CHANNEL
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.support.arrays import Records
from ionowatch.v1.bus_pb2 import Ephemeris

_HEAD = ("satellite", "gps_ms", "heard_ms")
_KINDS = {
    "kepler": (kepler.KEPLER, kepler.is_plausible),
    "state_vector": (glonass.STATE_VECTOR, glonass.is_plausible),
}


def write_ephemerides(
    orbits: Orbits, chosen: Collection[tuple[int, int]], source: str = ""
) -> Iterator[tuple[str, bytes]]:
    """Key and message of each record whose satellite and reference time are `chosen`."""
    for kind, table in zip(_KINDS, (orbits.kepler, orbits.glonass), strict=True):
        for record in table:
            fields = {name: record[name].tolist() for name in table.dtype.names or ()}
            head = {name: fields.pop(name) for name in _HEAD}
            if (head["satellite"], head["gps_ms"]) in chosen:
                message = Ephemeris(**head, source=source)
                getattr(message, kind).CopyFrom(type(getattr(message, kind))(**fields))
                yield f"{NAMES[head['satellite']]}/{head['gps_ms']}", message.SerializeToString()


def source_of(data: bytes) -> str:
    """The stream that sent the ephemeris in a sound message. Earlier releases didn't say."""
    return (
        safe_station_name(name) if (name := Ephemeris.FromString(data).source) else "another replica's stream"
    )


def read_ephemeris(data: bytes) -> Records:
    try:
        message = Ephemeris.FromString(data)
        kind = message.WhichOneof("orbit") or ""
        dtype, is_plausible = _KINDS[kind]
        record = np.zeros(1, dtype)
        for name in dtype.names or ():
            record[name] = getattr(message if name in _HEAD else getattr(message, kind), name)
        if not getattr(message, kind).HasField("clock_s"):
            record["clock_s"] = np.nan
    except (DecodeError, KeyError, ValueError):
        raise InputError("it is not an Ephemeris of ionowatch.v1.") from None
    channel = message.state_vector.channel
    has_channel = LOWEST_CHANNEL <= channel <= HIGHEST_CHANNEL or channel == NO_CHANNEL
    if not (0 < message.satellite < SATELLITE_LIMIT and has_channel and is_plausible(record).all()):
        raise InputError("no navigation satellite has such an orbit.")
    return record
