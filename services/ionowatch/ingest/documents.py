"""Recognises a document by its content, and reads it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.ingest import sp3
from ionowatch.ingest.epochs import Numbered, tidy
from ionowatch.ingest.lines import Lines, Warn
from ionowatch.ingest.rinex.header import COMPACT_VERSION, VERSION, Header, read_header, split_record
from ionowatch.ingest.rinex.navigation import read_navigation
from ionowatch.ingest.rinex.observations import ObservationReader
from ionowatch.ingest.sources import Source

_MOST_LEADING_LINES = 20
_MOST_ORBIT_RECORDS = 2_000_000  # three days of 150 satellites at 30 s are 1.3 million
_OTHER_KINDS = {"M": "weather records", "C": "clocks"}


class UnknownFormat(InputError):
    """A document that holds neither observations nor orbits."""


@dataclass(frozen=True)
class Document:
    """An open document. Its body can be read once."""

    format: str
    header: Header | None  # None for SP3
    lines: Lines

    @property
    def has_observations(self) -> bool:
        return self.header is not None and self.header.kind == "O"

    def observations(self) -> Iterator[Numbered]:
        assert self.header
        return tidy(ObservationReader(self.lines, self.header), self.lines.warn)

    def orbits(self) -> Orbits:
        tables, count = [], 0
        for table in read_navigation(self.lines, self.header) if self.header else sp3.read_sp3(self.lines):
            tables.append(table)
            if (count := count + len(table)) > _MOST_ORBIT_RECORDS:
                raise InputError(
                    f"{self.lines.source}: it has over {_MOST_ORBIT_RECORDS:,} records. Split it by day."
                )
        return Orbits.of(*tables)


@contextmanager
def open_document(source: Source, warn: Warn) -> Iterator[Document]:
    with Lines(source, warn) as lines:
        yield _recognise(lines)


def _recognise(lines: Lines) -> Document:
    first = ""
    for _ in range(_MOST_LEADING_LINES):
        if (line := lines.peek()) is None:
            break
        first = first or line.strip()
        if found := sp3.FIRST_LINE.match(line):
            return Document(f"SP3-{found[1]}".rstrip("- "), None, lines)
        if split_record(line)[0] in (VERSION, COMPACT_VERSION):
            header = read_header(lines)
            if header.kind in _OTHER_KINDS:
                raise UnknownFormat(
                    f"{lines.source}: it holds {_OTHER_KINDS[header.kind]}, which give no index."
                )
            return Document(header.format, header, lines)
        lines.at += 1
    if lines.damage and not first:
        raise InputError(f"{lines.source}, line 1: {lines.damage}. Fetch the file again.")
    if first.lower().startswith(("<!doctype", "<html", "<?xml")):
        raise UnknownFormat(
            f"{lines.source}: it is a web page, so its download failed. Fetch the file again."
        )
    if not first:
        raise UnknownFormat(f"{lines.source}: it is empty. Fetch the file again.")
    raise UnknownFormat(
        f"{lines.source}: the format is unknown. "
        "Give RINEX, CRINEX or SP3, plain or in .gz, .Z, .bz2 or .zip."
    )
