"""The members of a zip, even of one that has lost its end."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from ionowatch.pipeline.ingest.decompress import (
    CHUNK_BYTES,
    Chunks,
    CutShort,
    DamagedArchive,
    WrongChecksum,
    inflate,
)

MAGIC = b"PK\x03\x04"

# A local file header (APPNOTE.TXT, 4.3.7): flags, method, packed size, and lengths of name and extra field.
_LOCAL = struct.Struct("<4s2xHH8xI4xHH")
_ENCRYPTED, _SIZE_FOLLOWS = 1, 8


class Member(NamedTuple):
    """A file inside a zip or a tar."""

    name: str
    offset: int  # of its local header, or in a tar of its data
    packed_bytes: int
    crc: int | None  # None where the bundle's end is lost. A tar has none, and gives 0.


def list_members(file: IO[bytes]) -> list[Member]:
    try:
        with zipfile.ZipFile(file) as archive:
            members = [
                Member(m.filename, m.header_offset, m.compress_size, m.CRC) for m in archive.infolist()
            ]
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        members = []
    # A cut zip may end in the directory of a zip that is stored in it.
    if not any(member.offset == 0 for member in members):
        members = list(_walk(file))
    return [member for member in members if not member.name.endswith("/")]


def read_member(file: IO[bytes], member: Member) -> Chunks:
    file.seek(max(member.offset, 0))
    header = file.read(_LOCAL.size)
    if len(header) < _LOCAL.size or not header.startswith(MAGIC):
        raise DamagedArchive("the zip is damaged")
    _, flags, method, _, name_bytes, extra_bytes = _LOCAL.unpack(header)
    if flags & _ENCRYPTED:
        raise DamagedArchive("it has a password, so unpack the zip first")
    if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2):
        raise DamagedArchive(f"zip method {method} is not supported, so unpack the zip first")
    file.seek(name_bytes + extra_bytes, 1)
    packed, crc = read_span(file, member.packed_bytes, "zip"), 0
    # bzip2 data says what it is, and is unpacked like any other.
    for chunk in inflate(packed) if method == zipfile.ZIP_DEFLATED else packed:
        crc = zlib.crc32(chunk, crc)
        yield chunk
    if member.crc not in (None, crc) and method != zipfile.ZIP_BZIP2:
        raise WrongChecksum


def read_span(file: IO[bytes], size: int, kind: str) -> Chunks:
    """Yield the next `size` bytes of a bundle of this kind, or raise CutShort."""
    while size:
        if not (chunk := file.read(min(size, CHUNK_BYTES))):
            raise CutShort(f"the {kind} ends early")
        size -= len(chunk)
        yield chunk


def _walk(file: IO[bytes]) -> Iterator[Member]:
    offset, end = 0, file.seek(0, 2)
    file.seek(0)
    while len(header := file.read(_LOCAL.size)) == _LOCAL.size and header.startswith(MAGIC):
        _, flags, _, size, name_bytes, extra_bytes = _LOCAL.unpack(header)
        name = file.read(name_bytes).decode(errors="replace")
        yield Member(name, offset, size := end if flags & _SIZE_FOLLOWS else size, None)
        offset = file.seek(extra_bytes + size, 1)
