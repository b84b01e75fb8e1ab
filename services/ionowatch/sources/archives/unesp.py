"""UNESP's API for the CALIBRA stations, as folders: STATION/YEAR/DOY/ismr/ and STATION/YEAR/DOY/rinex/.

The calls, the rate and the handling of each status are those of UNESP's own client, ismr-downloader 0.2.0.
The signed addresses that the API gives stay in this module.
"""

import json
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar
from urllib.parse import urlencode, urljoin

from ionowatch.sources.archives.http import MAX_LISTING_BYTES, Reply, read_file
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.session import Session, origin_of
from ionowatch.sources.archives.templates import is_safe
from ionowatch.sources.archives.transfer import (
    Absent,
    BadContent,
    Closed,
    LoginRefused,
    TransferFault,
    Transient,
    body_of,
    whole,
)

SPACING_S = 2.0  # 30 requests a minute
AFTER_429_S = 10.0

_FOLDER = re.compile(r"(\w{4})/(\d{4}/\d{3})/(ismr|rinex)/", re.ASCII)
_PATIENCE_S = 120  # the server packs the files before it answers
_TOKEN_LIFE = timedelta(hours=3)  # if the answer doesn't say
_SETTLED = timedelta(hours=30)  # after its start, when a day's bundle has stopped growing

Result = TypeVar("Result")


class UnespClient:
    """Lists and reads a station's days, and logs in again whenever the token has expired."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._session = archive, Session(archive, sends_login=False)
        self._token, self._expiry = "", datetime.now(UTC)
        self._logging_in, self._pacing, self._closed = threading.Lock(), threading.Lock(), threading.Event()
        self._called_s, self._was_limited = -SPACING_S, False
        self._signed: dict[str, str] = {}  # by path

    def names(self, folder: str, silence_s: float) -> list[str]:
        if not (found := _FOLDER.fullmatch(folder)):
            return ["ismr", "rinex"] if folder.count("/") == 3 else []
        station, day, kind = found[1], datetime.strptime(found[2], "%Y/%j"), found[3]
        span = {"start": day.isoformat(), "end": f"{day:%Y-%m-%d}T23:59:59", "station": station}
        url = f"{self._archive.base}data/download/{kind}?{urlencode(span)}"
        answer = self._with_token(
            lambda token: self._json(url, max(silence_s, _PATIENCE_S), token), silence_s
        )
        # A bundle's own name may differ from call to call.
        now = datetime.now(UTC).replace(tzinfo=None)
        bundle = f"{station}_{day:%Y-%m-%d}{f'_until_{now:%d_%H}' * (now < day + _SETTLED)}.bundle"
        try:
            entries = [answer["bundle"]] if answer.get("bundle") else answer.get("temp_urls") or []
            urls = {
                bundle if answer.get("bundle") else _name(each.get("filename"), number): self._checked(
                    each["url"]
                )
                for number, each in enumerate(entries, 1)
            }
        except (KeyError, TypeError, AttributeError, ValueError):
            raise BadContent("the answer has no address of a file that can be used") from None
        self._signed |= {folder + name: url for name, url in urls.items()}
        return list(urls)

    def probe(self, path: str, silence_s: float) -> None:
        if path not in self._signed:
            raise Absent("the server has no such file")

    @contextmanager
    def read(self, path: str, offset: int, silence_s: float) -> Iterator[Reply]:
        with ExitStack() as stack:

            def open_file(token: str) -> Reply:
                self.probe(path, silence_s)
                url = self._signed[path]
                own = token if origin_of(url) == origin_of(self._archive.base) else ""
                return stack.enter_context(read_file(self._session, url, offset, silence_s, own))

            try:
                reply = self._with_token(open_file, silence_s, renew_on_401=False)
            except TransferFault as fault:
                if fault.status not in (400, 401, 403, 404, 410) and path in self._signed:
                    raise
                self.names(path.rpartition("/")[0] + "/", silence_s)  # the address has expired
                reply = self._with_token(open_file, silence_s)
            yield reply

    def close(self) -> None:
        self._closed.set()

    def _with_token(
        self, call: Callable[[str], Result], silence_s: float, renew_on_401: bool = True
    ) -> Result:
        token = self._fresh_token(silence_s)
        try:
            return self._paced(lambda: call(token))
        except LoginRefused:
            if not renew_on_401:
                raise
        token = self._fresh_token(silence_s, refused=token)
        return self._paced(lambda: call(token))

    def _paced(self, call: Callable[[], Result]) -> Result:
        """Make a call in its turn. Maintenance, or a second 429 in a row, ends the run's calls."""
        with self._pacing:
            self._closed.wait(self._called_s + SPACING_S - time.monotonic())
            self._called_s = time.monotonic()
        try:
            result = call()
        except TransferFault as fault:
            was_limited, self._was_limited = self._was_limited, fault.status == 429
            if fault.status == 503:
                raise Closed("the service is under maintenance (503)") from None
            if fault.status == 429 and was_limited:
                raise Closed("the account has made too many requests (429)") from None
            if isinstance(fault, Transient) and fault.status == 429:
                fault.retry_after_s = max(fault.retry_after_s, AFTER_429_S)
            raise
        self._was_limited = False
        return result

    def _fresh_token(self, silence_s: float, refused: str = "") -> str:
        with self._logging_in:
            if self._token != refused and datetime.now(UTC) < self._expiry:
                return self._token
            if not self._archive.login:
                raise LoginRefused("the API is only for those with an account")
            body = json.dumps(dict(zip(("email", "password"), self._archive.login, strict=True))).encode()
            was_limited = self._was_limited
            try:
                answer = self._paced(
                    lambda: self._json(f"{self._archive.base}user/token", silence_s, body=body)
                )
            except TransferFault as fault:
                raise LoginRefused(str(fault)) if fault.status in (400, 403, 404, 422) else fault from None
            if not (isinstance(token := answer.get("access_token"), str) and re.fullmatch("[!-~]+", token)):
                raise BadContent("the login gave no token")
            self._token, self._expiry, self._was_limited = token, datetime.now(UTC) + _TOKEN_LIFE, was_limited
            with suppress(KeyError, TypeError, ValueError, OverflowError):
                expiry = datetime.fromisoformat(answer["expires_at"])
                self._expiry = expiry.replace(tzinfo=expiry.tzinfo or UTC).astimezone(UTC)
            return token

    def _json(self, url: str, silence_s: float, token: str = "", body: bytes | None = None) -> dict[str, Any]:
        headers = {"Accept": "application/json"} | ({"Content-Type": "application/json"} if body else {})
        with self._session.request(url, silence_s, headers, "POST" if body else "GET", token, body) as reply:
            content = whole(body_of(reply), MAX_LISTING_BYTES, "answer")
        with suppress(ValueError, RecursionError):
            if isinstance(answer := json.loads(content or b"{}"), dict):
                return answer
        raise BadContent("it is not an answer of the API, and may be an error page")

    def _checked(self, given: str) -> str:
        url = urljoin(self._archive.base, given)
        if not given or origin_of(url)[0] not in ("https", origin_of(self._archive.base)[0]):
            raise ValueError
        return url


def _name(given: object, number: int) -> str:
    name = re.split(r"[/\\]", str(given or "").partition("?")[0])[-1]
    return name if is_safe(name) else f"file-{number}"
