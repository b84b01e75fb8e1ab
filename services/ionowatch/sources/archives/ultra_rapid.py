"""Downloads the newest ultra-rapid orbits, and keeps the last good file."""

import time
import warnings
import zlib
from datetime import date
from pathlib import Path

from ionowatch.config.model import check_template
from ionowatch.errors import InputError, InputWarning
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import DAY_MS, HOUR_MS, WEEK_MS, format_day, format_time
from ionowatch.pipeline.ingest.decompress import DamagedArchive
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.sources.archives.content import tail_of
from ionowatch.sources.archives.transfer import (
    Absent,
    BadContent,
    TransferFault,
    Unreachable,
    body_of,
    request,
    save_body,
)
from ionowatch.support.atomic import folder_lock

MAX_BYTES = 32 * 2**20  # two days of 150 satellites at 5 minutes are 7 MB unpacked
SILENCE_S = 30.0
LONGEST_S = 300.0  # for one download

# An issue is named after its first epoch. It holds a day that was observed and a day that is predicted,
# and comes out about three hours into the second.
_ISSUE_MS = 6 * HOUR_MS
_ISSUES_IN_REACH = DAY_MS // _ISSUE_MS
_PLACEHOLDERS = ("{week}", "{year}", "{doy}", "{hour}")
_KEPT = "ultra-rapid-*.sp3"


class _TooSlow(TransferFault):
    pass


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def fetch_latest(url_template: str, now_gps_ms: int, folder: Path, warn: Warn = _warn) -> Orbits:
    """The newest issue that covers the present. It blocks.

    `warn` is told once if a newer issue should have been there. With none at all, it raises InputError.
    """
    check_template(url_template)
    newest_ms = (now_gps_ms - DAY_MS) // _ISSUE_MS * _ISSUE_MS
    problem, server_is_up = "", True
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with folder_lock(folder):
            for age in range(_ISSUES_IN_REACH):
                start_ms = newest_ms - age * _ISSUE_MS
                url = _url(url_template, start_ms)
                path = folder / _KEPT.replace(
                    "*", f"{format_time(start_ms)[:13]}-{zlib.crc32(url.encode()):08x}"
                )
                orbits = _read_kept(path, now_gps_ms)
                if orbits is None and server_is_up:
                    try:
                        orbits = _fetch(url, path, now_gps_ms)
                    except TransferFault as fault:
                        server_is_up = not isinstance(fault, Unreachable | _TooSlow)
                        if age or not isinstance(fault, Absent):  # the newest may not be out yet
                            problem = problem or f"{url}: {fault}."
                if orbits is not None:
                    if problem:
                        end = format_time(orbits.precise["gps_ms"].max())
                        warn(f"{problem} Older ultra-rapid orbits are used, which last until {end}.")
                    return orbits
    except OSError as fault:
        raise InputError(f"{folder}: {fault.strerror}. Check the disk and its permissions.") from None
    raise InputError(
        f"{problem} There are no ultra-rapid orbits for now. Check the network, and ultra_rapid in [orbits]."
    )


def _url(url_template: str, start_ms: int) -> str:
    day = date.fromisoformat(format_day(start_ms))
    values = (f"{start_ms // WEEK_MS:04d}", f"{day:%Y}", f"{day:%j}", f"{start_ms % DAY_MS // HOUR_MS:02d}")
    for placeholder, value in zip(_PLACEHOLDERS, values, strict=True):
        url_template = url_template.replace(placeholder, value)
    return url_template


def _read_kept(path: Path, now_gps_ms: int) -> Orbits | None:
    try:
        return _read(path, now_gps_ms) if path.exists() else None
    except TransferFault:
        return None


def _fetch(url: str, path: Path, now_gps_ms: int) -> Orbits:
    end_s = time.monotonic() + LONGEST_S

    def check_time(size: int) -> None:
        if time.monotonic() > end_s:
            raise _TooSlow(f"the download takes over {LONGEST_S:g} s")

    draft = path.with_name(".ultra-rapid.draft")  # fixed, so the next run clears what a killed one left
    try:
        with request(url, SILENCE_S) as reply, draft.open("wb") as file:
            save_body(body_of(reply), file, MAX_BYTES, check_time)
        orbits = _read(draft, now_gps_ms)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    for older in set(path.parent.glob(_KEPT)) - {path}:
        older.unlink(missing_ok=True)
    return orbits


def _read(path: Path, now_gps_ms: int) -> Orbits:
    source, damage = InputFile(path), list[str]()
    try:
        is_whole = tail_of(source, MAX_BYTES).rstrip().endswith(b"EOF")
        with open_reader(source, damage.append) as document:
            orbits = document.orbits() if document.format.startswith("SP3") else None
    except DamagedArchive:
        raise BadContent("the download is cut short or damaged") from None
    except InputError:
        orbits = None
    if orbits is None:
        raise BadContent("it is not an SP3 file, and may be an error page")
    if damage or not is_whole:
        raise BadContent("the download is cut short or damaged")
    epochs_ms = orbits.precise["gps_ms"]
    if not (len(epochs_ms) and epochs_ms.min() <= now_gps_ms <= epochs_ms.max()):
        raise BadContent(f"its orbits don't cover {format_time(now_gps_ms)}")
    return orbits
