"""Tells a whole file of the right kind from an error page or a cut download."""

import math
from contextlib import closing
from datetime import date
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, date_ms
from ionowatch.pipeline.ingest.biases import read_biases
from ionowatch.pipeline.ingest.decompress import DamagedArchive
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.sources.archives.transfer import BadContent

_CUT = "the file is cut short or damaged"


def check_observations(path: Path) -> None:
    found = False
    for source, _ in _whole_documents(path):
        try:
            with open_reader(source, lambda _: None) as document:
                found = found or document.site is not None
        except InputError:
            continue  # a zip may hold other things too
    if not found:
        raise BadContent("it holds no observations, and may be an error page")


def check_orbits(day: date, path: Path) -> None:
    found = False
    for source, tail in _whole_documents(path):
        try:
            with open_reader(source, lambda _: None) as document:
                if document.format.startswith("SP3") and not tail.rstrip().endswith(b"EOF"):
                    raise BadContent(_CUT)
                days_ms = document.orbits().column("gps_ms") // DAY_MS * DAY_MS
                found = found or date_ms(day) in days_ms
        except InputError:
            continue
    if not found:
        raise BadContent(f"it holds no orbits of {day}, and may be an error page")


def check_biases(day: date, path: Path) -> None:
    try:
        biases = read_biases([path])
    except InputError as fault:
        raise _bad_content(path, fault) from None
    if not biases.of_day(date_ms(day)):
        raise BadContent(f"it holds no biases of {day}")


def _bad_content(path: Path, fault: InputError) -> BadContent:
    """Keep the cause of an error, without the draft's name and the remedy."""
    return BadContent(str(fault).removeprefix(str(path)).lstrip(":,/ ").partition(". ")[0])


def _whole_documents(path: Path) -> list[tuple[InputFile, bytes]]:
    """List a download's files, each with its last bytes. Raises BadContent if any is cut short or damaged."""
    try:
        documents = [(source, tail_of(source)) for source in InputFile(path).documents()]
    except DamagedArchive:
        raise BadContent(_CUT) from None
    except InputError as fault:
        raise _bad_content(path, fault) from None
    for source, tail in documents:
        if any(member.crc is None for member in source.members) or _ends_in_mid_line(source, tail):
            raise BadContent(_CUT)
    return documents


def tail_of(source: InputFile, max_bytes: float = math.inf) -> bytes:
    """The last bytes of a file, once unpacked. Reading to there also tests its checksum."""
    size, tail = 0, b""
    with closing(source.chunks()) as chunks:
        for chunk in chunks:
            if (size := size + len(chunk)) > max_bytes:
                raise BadContent(f"it expands past {max_bytes / 2**20:g} MiB")
            tail = (tail + chunk[-256:])[-256:]
    return tail


def _ends_in_mid_line(source: InputFile, tail: bytes) -> bool:
    """Whether a RINEX file's last line has no end.

    Plain text and .Z have no checksum, so this is the only sign in them of a cut.
    """
    with source.path.open("rb") as file:
        if file.read(2) in (b"\x1f\x8b", b"BZ", b"PK"):
            return False
    try:
        with open_reader(source, lambda _: None) as document:
            is_rinex = "RINEX" in document.format
    except InputError:
        return False
    return is_rinex and not tail.rstrip(b" \0\x1a").endswith((b"\n", b"\r"))
