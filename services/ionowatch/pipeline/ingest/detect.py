"""Recognises a file's format by its content, and opens a reader for it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from ionowatch.errors import InputError
from ionowatch.model.ismr import is_ismr
from ionowatch.pipeline.ingest import biases, sp3
from ionowatch.pipeline.ingest.capture import CaptureReader
from ionowatch.pipeline.ingest.decompress import CHUNK_BYTES, DamagedArchive
from ionowatch.pipeline.ingest.ismr import IsmrReader
from ionowatch.pipeline.ingest.lines import Lines, Warn
from ionowatch.pipeline.ingest.reader import Reader
from ionowatch.pipeline.ingest.rinex.header import COMPACT_VERSION, VERSION, read_header, split_record
from ionowatch.pipeline.ingest.rtcm import is_rtcm
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.pipeline.ingest.text import TextReader
from ionowatch.support.text_files import decode_text

_MAX_LEADING_LINES, _HEAD_BYTES = 20, 2**14
_OTHER_KINDS = {"M": "weather records", "C": "clocks"}


class UnknownFormat(InputError):
    """A file that holds neither observations nor orbits."""


@contextmanager
def open_reader(source: InputFile, warn: Warn) -> Iterator[Reader]:
    with Lines(source, warn) as lines:
        yield _recognise(lines, warn)


def _recognise(lines: Lines, warn: Warn) -> Reader:
    source, first = lines.source, ""
    for _ in range(_MAX_LEADING_LINES):
        if (line := lines.peek()) is None:
            break
        first = first or line.strip()
        if found := sp3.FIRST_LINE.match(line):
            return TextReader(f"SP3-{found[1]}".rstrip("- "), None, lines)
        if split_record(line)[0] in (VERSION, COMPACT_VERSION):
            header = read_header(lines)
            if header.kind in _OTHER_KINDS:
                raise UnknownFormat(f"{source}: it holds {_OTHER_KINDS[header.kind]}, which give no index.")
            return TextReader(header.format, header, lines)
        if biases.reader_of(line):
            raise UnknownFormat(f"{source}: it holds biases or maps of TEC. Put --biases before it.")
        lines.at += 1

    if capture := _as_capture(source, warn):
        return capture
    if is_ismr(_head_of(source)):
        return IsmrReader(source, warn)
    if lines.damage and not first:
        raise InputError(f"{source}, line 1: {lines.damage}. Fetch the file again.")
    if first.lower().startswith(("<!doctype", "<html", "<?xml")):
        raise UnknownFormat(f"{source}: it is a web page, so its download failed. Fetch the file again.")
    if not first:
        raise UnknownFormat(f"{source}: it is empty. Fetch the file again.")
    raise UnknownFormat(
        f"{source}: the format is unknown. "
        "Give RINEX, CRINEX, SP3, RTCM 3 or ISMR, plain or in .gz, .Z, .bz2, .zip or .tar."
    )


def _head_of(source: InputFile) -> str:
    """The start of a file as text. Unlike Lines, this keeps its tabs."""
    with suppress(DamagedArchive, InputError), closing(source.chunks()) as chunks:
        return decode_text(next(chunks, b"")[:_HEAD_BYTES], _HEAD_BYTES)
    return ""


def _as_capture(source: InputFile, warn: Warn) -> Reader | None:
    head = b""
    with suppress(DamagedArchive), closing(source.chunks()) as chunks:
        while len(head) < CHUNK_BYTES and (chunk := next(chunks, b"")):
            head += chunk
    return CaptureReader(source, warn) if is_rtcm(head) else None
