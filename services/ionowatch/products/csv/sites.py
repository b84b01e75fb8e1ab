"""DIR/STATION/station.json: where a station stands, and its network. The CSV rows hold neither."""

import json
from pathlib import Path
from typing import NamedTuple

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.support.atomic import atomic_text_file, folder_lock

FILE_NAME = "station.json"
FORMAT = 1


class SavedSite(NamedTuple):
    """The content of station.json."""

    position_m: Position
    network: str


class _LaterFormatError(InputError):
    pass


def write_site(out: Path, station: str, position_m: Position, network: str = "") -> None:
    """Write a station's station.json.

    An empty `network` keeps the one that is there. A station with no folder of results gets no file.
    """
    path = out / station / FILE_NAME
    if not path.parent.is_dir():
        return
    try:
        with folder_lock(path.parent):
            try:
                before = read_site(out, station)
            except _LaterFormatError:
                return
            except InputError:
                before = None
            x, y, z = map(float, position_m)
            site = SavedSite((x, y, z), network or (before.network if before else ""))
            if site != before:
                with atomic_text_file(path) as stream:
                    stream.write(json.dumps({"format": FORMAT, "station": station} | site._asdict()) + "\n")
    except OSError as fault:
        raise InputError(
            f"{path}: can't be written: {fault.strerror or fault}. Pass --out a writable folder."
        ) from None


def read_site(out: Path, station: str) -> SavedSite | None:
    """Read station.json, or return None if there is none, as beside the results of earlier releases."""
    path = out / station / FILE_NAME
    try:
        said = json.loads(path.read_bytes())
        if said["format"] > FORMAT:
            raise _LaterFormatError(f"{path}: a later release wrote it. Upgrade, or delete the file.")
        x, y, z = map(float, said["position_m"])
        network = said.get("network", "")
        if is_on_earth((x, y, z)) and isinstance(network, str) and network.isprintable():
            return SavedSite((x, y, z), network)
    except FileNotFoundError:
        return None
    except OSError as fault:
        raise InputError(f"{path}: can't be read: {fault.strerror}. Check its permissions.") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path}: it is damaged. Delete it, and the station's place is taken from its results.")
