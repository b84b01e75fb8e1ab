"""Files of biases as the message BiasFiles, in which a backfill sends them to `index`."""

import numpy as np
from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.model.biases import Biases, BiasFile, CodeBias, Owner, site_code
from ionowatch.model.tec_maps import TecMaps
from ionowatch.v1 import bus_pb2


def write_biases(biases: Biases, station: str) -> bytes:
    """Serialise the files, without the biases of other stations. No files give no bytes."""
    message = bus_pb2.BiasFiles()
    for file in biases.files:
        sent = message.files.add(
            name=file.name, format=file.format, start_ms=file.start_ms, end_ms=file.end_ms
        )
        for (site, satellite), listed in file.biases.items():
            for bias in listed if site in ("", site_code(station)) else ():
                sent.biases.add(site=site, satellite=satellite, **bias._asdict())
        if maps := file.maps:
            sent.maps.shell_height_km, sent.maps.tecu = (
                maps.shell_height_km,
                maps.tecu.astype("<f8").tobytes(),
            )
            for axis in ("gps_ms", "lat_deg", "lon_deg"):
                getattr(sent.maps, axis).extend(getattr(maps, axis).tolist())
    return message.SerializeToString()


def read_biases(data: bytes) -> Biases:
    try:
        return Biases(tuple(map(_file, bus_pb2.BiasFiles.FromString(data).files)))
    except (DecodeError, ValueError):
        raise InputError("its files of biases are damaged.") from None


def _file(sent: bus_pb2.BiasFile) -> BiasFile:
    listed: dict[Owner, list[CodeBias]] = {}
    for each in sent.biases:
        bias = CodeBias(each.first, each.second, each.ns, each.start_ms, each.end_ms)
        listed.setdefault((each.site, each.satellite), []).append(bias)
    maps = None
    if sent.HasField("maps"):
        gps_ms, lat_deg, lon_deg = map(np.array, (sent.maps.gps_ms, sent.maps.lat_deg, sent.maps.lon_deg))
        tecu = np.frombuffer(sent.maps.tecu, "<f8").reshape(len(gps_ms), len(lat_deg), len(lon_deg))
        maps = TecMaps(gps_ms, lat_deg, lon_deg, tecu, sent.maps.shell_height_km)
    return BiasFile(sent.name, sent.format, sent.start_ms, sent.end_ms, listed, maps)
