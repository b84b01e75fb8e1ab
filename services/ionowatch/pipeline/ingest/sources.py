"""Finds the documents in files, folders, zips and tars, and opens them within limits."""

import os
import stat
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import IO

from ionowatch.errors import InputError, printable
from ionowatch.pipeline.ingest import tars, zips
from ionowatch.pipeline.ingest.decompress import CHUNK_BYTES, Chunks, CutShort, DamagedArchive, decompressor
from ionowatch.pipeline.ingest.spools import spooled, with_short_reads
from ionowatch.support.text_files import decode_text

# A 1 Hz day of five systems is up to 2 GB as RINEX, and no packing makes it 10 times smaller.
MAX_BYTES = 4 * 2**30
MAX_EXPANSION = 50
FREE_BYTES = 256 * 2**20  # any file may expand to this much
_USUAL_EXPANSION = 10
MAX_LAYERS = 5
MAX_MEMBERS = 20_000
MAX_HELD_CHUNKS = 32  # 16 MiB at most. A 30 s day of five systems is 6 MB as CRINEX.


@dataclass(frozen=True)
class InputFile:
    """A file, or a member of a zip or a tar in it."""

    path: Path
    day: date | None = None  # on which it starts, if it is a capture
    members: tuple[zips.Member, ...] = ()  # the way down through nested bundles
    share: float = 1.0  # its part of what the file may expand to
    content: tuple[bytes, ...] = field(default=(), compare=False, repr=False)  # if it is held

    def __str__(self) -> str:
        return printable("/".join([str(self.path), *(member.name for member in self.members)]))

    @property
    def names(self) -> list[str]:
        """The file's own name, then those of the bundles around it."""
        inner = (member.name.replace("\\", "/").rpartition("/")[2] for member in reversed(self.members))
        return [*inner, self.path.name]

    def chunks(self) -> Chunks:
        """Yield the unpacked bytes. They may end in DamagedArchive."""
        with ExitStack() as stack:
            content = chain(self.content) if self.content else self._open(stack)
            if not isinstance(content, chain):
                raise InputError(f"{self}: it changed while it was read. Run again.")
            yield from content

    def text(self, max_bytes: int, on_cut: Callable[[str], None] | None = None) -> str:
        """Unpack and decode a whole text file. Errors of its content leave it to the caller to name it.

        With `on_cut`, a file that is cut short gives its whole lines, and that is told the cause.
        """
        raw = bytearray()
        try:
            with closing(self.chunks()) as chunks:
                while len(raw) <= max_bytes and (chunk := next(chunks, b"")):
                    raw += chunk
        except DamagedArchive as damage:
            if not (on_cut and isinstance(damage, CutShort)):
                raise InputError(f"{damage}. Fetch the file again.") from None
            on_cut(str(damage))
            del raw[raw.rfind(b"\n") + 1 :]
        return decode_text(bytes(raw), max_bytes)

    def held(self) -> "InputFile":
        """Load the file into memory if it is small and sound, so that checking and reading unpack it once."""
        with suppress(DamagedArchive), closing(self.chunks()) as chunks:
            if len(content := tuple(islice(chunks, MAX_HELD_CHUNKS + 1))) <= MAX_HELD_CHUNKS:
                return replace(self, content=content)
        return self

    @cached_property
    def damage(self) -> DamagedArchive | None:
        """The fault in the file's compression, if any.

        This unpacks it all, which is much faster than parsing, and so soon meets any limit.
        """
        try:
            deque(self.chunks(), 0)
        except DamagedArchive as damage:
            return damage.with_traceback(None)
        return None

    def is_garbled(self) -> bool:
        """Whether the packing is broken in a way that can put wrong bytes among the right ones."""
        return self.damage is not None and not isinstance(self.damage, CutShort)

    def refuse_expansion(self, read_bytes: int) -> None:
        """Refuse a file that expands too far without parsing that far, once it gives more than is usual.

        That takes a second unpacking, which an ordinary file is spared.
        """
        with suppress(OSError):  # reading it will say why
            usual_bytes = _USUAL_EXPANSION * self.path.stat().st_size
            if read_bytes > usual_bytes * self.share or usual_bytes > MAX_BYTES:
                self.is_garbled()

    def documents(self) -> list["InputFile"]:
        """List the file itself, or all that it holds if it is a zip or a tar."""
        found, waiting, count = [], [self], 0
        while waiting:
            source = waiting.pop()
            members = source._members()
            if (count := count + len(members)) > MAX_MEMBERS:
                raise InputError(f"{self}: it holds over {MAX_MEMBERS} files. Unpack it first.")
            if not members:
                found.append(source)
            total = sum(member.packed_bytes + 1 for member in members)
            for member in reversed(members):
                share = source.share * (member.packed_bytes + 1) / total
                inner = replace(source, members=(*source.members, member), share=share)
                if not inner.names[0].startswith("."):
                    waiting.append(inner)
        return found

    def _members(self) -> list[zips.Member]:
        with ExitStack() as stack:
            try:
                content = self._open(stack)
            except DamagedArchive:
                return []  # reading it will say why
            if isinstance(content, chain):
                return []
            content.seek(0)
            kind = zips if content.read(len(zips.MAGIC)) == zips.MAGIC else tars
            return list(islice(kind.list_members(content), MAX_MEMBERS + 1))

    def _open(self, stack: ExitStack) -> "chain[bytes] | IO[bytes]":
        """Take off every layer. What is left is a stream of bytes, a zip or a tar."""
        try:
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise InputError(f"{self}: it is not a regular file, and must be read twice. Save it first.")
            file: IO[bytes] = stack.enter_context(self.path.open("rb"))
            status = os.fstat(file.fileno())
        except OSError as fault:
            raise InputError(f"{self}: {fault.strerror}. Check the path and its permissions.") from None
        limit = int(min(MAX_BYTES, max(FREE_BYTES, MAX_EXPANSION * status.st_size) * self.share))
        chunks: Iterator[bytes] = self._read(file)
        members = list(self.members)
        for layer in range(MAX_LAYERS + 1):
            head = next(chunks, b"")
            content = chain([head], chunks)
            if unpack := decompressor(head):
                inner = unpack(content)
            elif (is_zip := head.startswith(zips.MAGIC)) or tars.is_tar(head):
                version = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
                key = self.path, version, layer, self.members[: len(self.members) - len(members)]
                file = spooled(key, content) if layer else with_short_reads(file)
                if not members and layer < MAX_LAYERS:
                    return file
                read_member = zips.read_member if is_zip else tars.read_member
                inner = read_member(file, members.pop(0)) if members else self._read(file)
            else:
                return content
            stack.enter_context(closing(inner))
            # A bundle on the way down is bigger than this member's share, and was within its own.
            chunks = inner if members else self._within(inner, limit)
        raise InputError(f"{self}: it is packed over {MAX_LAYERS} layers deep. Unpack it first.")

    def _read(self, file: IO[bytes]) -> Chunks:
        try:
            yield from iter(lambda: file.read(CHUNK_BYTES), b"")
        except OSError as fault:
            raise CutShort(f"reading failed ({fault.strerror})") from None

    def _within(self, chunks: Iterator[bytes], limit: int) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            if (size := size + len(chunk)) > limit:
                raise InputError(
                    f"{self}: it expands past its limit of {limit / 2**20:.4g} MiB. "
                    "If it really is GNSS data, unpack it first."
                )
            yield chunk


def files_in(folder: Path) -> Iterator[Path | InputError]:
    """Every file below `folder` but the hidden ones, in order of name. Links are followed once."""
    seen, faults = set(), list[OSError]()
    for parent, folders, files in os.walk(folder, onerror=faults.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(files) if not name.startswith("."))
        yield from (path for path in paths if os.path.isfile(path) or not os.path.exists(path))  # noqa: PTH110, PTH113, Path's can raise
    for fault in faults:
        yield InputError(f"{fault.filename}: {fault.strerror}. Check the folder's permissions.")
