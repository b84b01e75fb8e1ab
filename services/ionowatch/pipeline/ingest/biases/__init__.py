"""Reads IONEX, Bias-SINEX and CODE's DCB files, which are recognised by content."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.model.biases import Biases, BiasFile
from ionowatch.pipeline.ingest.biases import dcb, ionex, sinex
from ionowatch.pipeline.ingest.biases.cursor import Cursor
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.sources import InputFile, files_in

_MAX_LEADING_LINES = 20
_READERS = (
    (ionex.FIRST_LINE, ionex.read_ionex),
    (sinex.FIRST_LINE, sinex.read_sinex),
    (dcb.FIRST_LINE, dcb.read_dcb),
)


class NotBiases(InputError):
    """A file of another kind."""


def read_biases(paths: Iterable[Path]) -> Biases:
    """Read files, zips and folders. In a zip or a folder, files of other kinds are passed over."""
    found: list[BiasFile] = []
    for path in paths:
        sources = []
        for file in files_in(path) if path.is_dir() else [path]:
            if isinstance(file, InputError):
                raise file
            sources += InputFile(file).documents()
        count = len(found)
        for source in sources:
            try:
                found += _read(source)
            except NotBiases:
                if len(sources) == 1:
                    raise
        if len(found) == count:
            raise InputError(f"{path}: it holds no IONEX, Bias-SINEX or DCB file. Name one.")
    return Biases(tuple(found))


def reader_of(line: str) -> Callable[[Cursor], BiasFile] | None:
    """The reader of the format that starts with this line, if it is one of biases."""
    return next((read for first_line, read in _READERS if first_line.match(line)), None)


def _read(source: InputFile) -> list[BiasFile]:
    """Read a file, which may be several that were joined."""
    found, first, passed = [], "", 0
    with Lines(source, lambda _: None) as lines:
        cursor = Cursor(lines)
        while passed < _MAX_LEADING_LINES and (line := cursor.peek()) is not None:
            if read := reader_of(line):
                found.append(read(cursor))
                passed = 0
            else:
                first, passed = first or line.strip(), passed + 1
                lines.take()
        if lines.damage and (found or not first):
            raise InputError(f"{source}: {lines.damage}. Fetch the file again.")
    if found:
        return found
    if first.lower().startswith(("<!doctype", "<html", "<?xml")):
        raise NotBiases(f"{source}: it is a web page, so its download failed. Fetch the file again.")
    if not first:
        raise NotBiases(f"{source}: it is empty. Fetch the file again.")
    raise NotBiases(f"{source}: it holds no biases. Give IONEX, Bias-SINEX or one of CODE's DCB files.")
