"""The bytes of a request and of its reply, with no I/O. A reply may be cut anywhere."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from urllib.parse import quote

from ionowatch import __version__
from ionowatch.errors import printable
from ionowatch.gnss.geometry import Position, to_geodetic
from ionowatch.pipeline.ingest.ntrip import faults
from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster
from ionowatch.pipeline.ingest.ntrip.faults import NtripError

MAX_HEAD_BYTES = 16 * 1024

_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/\d\.\d) +(\d{3})")
_BLANK_LINE = re.compile(rb"\n\r?\n")
_HEADER = re.compile(rb"[A-Za-z][\w-]*:[\t -~]*\r?\n")
_START_OF_HEADER = re.compile(rb"(?:[A-Za-z][\w-]*(?::[\t -~]*)?)?\r?")
_CHUNK_SIZE = re.compile(rb" *([0-9A-Fa-f]{1,16})[ \t]*(?:;.*)?\r?")
_LONGEST_SIZE_LINE = 256


def request(
    caster: NtripCaster, account: NtripAccount | None, mountpoint: str, gga_m: Position | None = None
) -> bytes:
    """Build the bytes of a request. An empty mountpoint asks for the sourcetable."""
    path = quote(mountpoint, safe="/!$&'()*+=:@")
    lines = [
        f"GET /{path} HTTP/1.{caster.version - 1}",
        f"Host: {caster.address}",
        *(["Ntrip-Version: Ntrip/2.0"] if caster.version == 2 else []),
        f"User-Agent: NTRIP ionowatch/{__version__}",  # casters take any other first word for a browser
        *([f"Authorization: Basic {account.token()}"] if account else []),
        *([f"Ntrip-GGA: {gga(gga_m)}"] if gga_m and caster.version == 2 else []),
        "Connection: close",
    ]
    return "\r\n".join([*lines, "", ""]).encode()


def gga(position_m: Position) -> str:
    """Build the NMEA sentence that reports a plain fix at this place now, on the ellipsoid."""
    lat_deg, lon_deg = to_geodetic(position_m)
    angles = f"{_nmea_angle(lat_deg, 2, 'NS')},{_nmea_angle(lon_deg, 3, 'EW')}"
    body = f"GPGGA,{datetime.now(UTC):%H%M%S}.00,{angles},1,12,1.0,0.0,M,0.0,M,,"
    return f"${body}*{reduce(xor, body.encode()):02X}"


def _nmea_angle(angle_deg: float, digits: int, sides: str) -> str:
    degrees, minutes = divmod(round(abs(angle_deg) * 60, 4), 60)
    return f"{degrees:0{digits}.0f}{minutes:07.4f},{sides[angle_deg < 0]}"


class ReplyParser:
    """Takes off the head and the chunking. It raises NtripError for a refusal or a broken reply."""

    def __init__(self, account: NtripAccount | None) -> None:
        self.accepted = False  # whether the head has come, and says 200
        self.is_sourcetable = False
        self.is_web_page = False
        self.ended = False  # whether the last chunk has come
        self.broken = False  # whether the chunks lost their framing. What came before is still returned.
        self._account = account
        self._step: Callable[[bytes], bytes] = self._head
        self._held = b""
        self._skipped_bytes = 0
        self._due_bytes = 0  # of the present chunk

    def feed(self, data: bytes) -> bytes:
        """The part of the body that `data` holds."""
        data, self._held = self._held + data, b""
        return self._step(data)

    def last_words(self) -> None:
        """Raise the error for a refusal that has no line end, once nothing more will come."""
        if not self.accepted and self._held.strip() and not _STATUS.match(self._held.lstrip()):
            raise self._of_stranger(self._held.strip().partition(b"\n")[0])
        if not self.accepted and self._held:
            self.feed(b"\n")

    def _head(self, data: bytes) -> bytes:
        line, line_end, rest = data.lstrip().partition(b"\n")
        if line_end:
            if not (status := _STATUS.match(line)):
                raise self._of_stranger(line)
            if status[2] != b"200":
                raise faults.of_status(int(status[2]), self._account)
            if not status[1].startswith(b"HTTP"):
                self.accepted, self.is_sourcetable = True, status[1] == b"SOURCETABLE"
                self._step = bytes if self.is_sourcetable else self._after_icy
                return self._step(rest)
            if blank := _BLANK_LINE.search(b"\n" + rest, 0, MAX_HEAD_BYTES):
                self._read_headers(rest[: blank.start()].lower())
                return self._step(rest[blank.end() - 1 :])
        return self._hold_head(data)

    def _read_headers(self, headers: bytes) -> None:
        values = {key.strip(): value for key, _, value in (h.partition(b":") for h in headers.split(b"\n"))}
        kind = values.get(b"content-type", b"")
        self.accepted, self.is_sourcetable, self.is_web_page = True, b"sourcetable" in kind, b"html" in kind
        self._step = self._chunks if b"chunked" in values.get(b"transfer-encoding", b"") else bytes

    def _after_icy(self, data: bytes) -> bytes:
        """Skip to the stream after `ICY 200`. It may follow at once, after a blank line, or after headers."""
        at = 0
        while header := _HEADER.match(data, at):
            at = header.end()
        self._skipped_bytes, data = self._skipped_bytes + at, data[at:]
        if _START_OF_HEADER.fullmatch(data):
            return self._hold_head(data)
        self._step = bytes
        return data[2:] if data.startswith(b"\r\n") else data.removeprefix(b"\n")

    def _hold_head(self, data: bytes) -> bytes:
        if self._skipped_bytes + len(data) > MAX_HEAD_BYTES:
            raise NtripError(
                f"the reply's headers go on past {MAX_HEAD_BYTES // 1024} KiB. "
                "Check that this host and port are an Ntrip caster's."
            )
        self._held = data
        return b""

    def _chunks(self, data: bytes) -> bytes:
        parts, at = [], 0
        while at < len(data) and not (self.ended or self.broken):
            if self._due_bytes:
                parts.append(part := data[at : at + self._due_bytes])
                at, self._due_bytes = at + len(part), self._due_bytes - len(part)
            elif (end := data.find(b"\n", at, at + _LONGEST_SIZE_LINE)) < 0:
                self._held, self.broken = data[at:], len(data) - at >= _LONGEST_SIZE_LINE
                break
            else:
                if size := _CHUNK_SIZE.fullmatch(data, at, end):
                    self._due_bytes = int(size[1], 16)
                    self.ended = not self._due_bytes
                else:
                    self.broken = data[at:end] not in (b"", b"\r")
                at = end + 1
        return b"".join(parts)

    def _of_stranger(self, line: bytes) -> NtripError:
        if b"bad password" in line.lower():
            return faults.of_status(401, self._account)
        text = line.decode(errors="replace").strip()
        if self._account:  # a server may repeat what it was sent
            for secret in filter(None, (self._account.token(), self._account.password)):
                text = text.replace(secret, "***")
        return NtripError(
            f'the answer "{printable(text[:40])}" is not Ntrip. '
            "Check the port, and whether it needs https://."
        )
