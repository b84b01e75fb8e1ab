"""The members of a tar, even of one that has lost its end."""

import tarfile
from collections.abc import Iterator
from typing import IO

from ionowatch.pipeline.ingest.decompress import CHUNK_BYTES, Chunks, CutShort
from ionowatch.pipeline.ingest.zips import Member, read_span

# It stands for what can't be listed, so that reading it tells of the loss.
_THE_REST = Member("the rest", -1, 0, None)


def is_tar(head: bytes) -> bool:
    """Whether data starts with a header whose checksum holds. The oldest tars have no other mark."""
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def list_members(file: IO[bytes]) -> Iterator[Member]:
    """Yield the regular files, also of tars that were joined end to end. Links are not followed."""
    start: int | None = 0
    size, last = file.seek(0, 2), _THE_REST
    try:
        while start is not None:
            file.seek(start)
            with tarfile.open(fileobj=file, mode="r:", encoding="utf-8", errors="replace") as archive:
                while each := archive.next():
                    archive.members.clear()  # type: ignore[attr-defined]
                    if each.isreg() and each.size >= 0:
                        yield (last := Member(each.name, each.offset_data, each.size, 0))
                if archive.offset >= size or archive.offset <= start:
                    raise tarfile.ReadError  # the block of zeros that ends a tar is missing
                start = _next_data(file, archive.offset)
        if last is _THE_REST:
            yield _THE_REST
    except (tarfile.TarError, ValueError, RecursionError, OverflowError):
        if last.offset + last.packed_bytes <= size:  # else that member tells of the cut
            yield _THE_REST


def read_member(file: IO[bytes], member: Member) -> Chunks:
    if member == _THE_REST:
        raise CutShort("the tar is cut short, damaged or empty")
    file.seek(member.offset)
    yield from read_span(file, member.packed_bytes, "tar")


def _next_data(file: IO[bytes], offset: int) -> int | None:
    """Find the first block from `offset` on that is not all zeros."""
    file.seek(offset)
    while chunk := file.read(CHUNK_BYTES):
        if rest := chunk.lstrip(b"\0"):
            return offset + (len(chunk) - len(rest)) // tarfile.BLOCKSIZE * tarfile.BLOCKSIZE
        offset += len(chunk)
    return None
