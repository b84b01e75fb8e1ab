"""Page tokens. One holds the last key of its page, so any replica can go on from it at any later time."""

import base64
import hashlib
import json
from collections.abc import Sequence
from typing import Any

from ionowatch.query.requests import invalid

_CHECK_BYTES = 8


def page_token(request: object, key: Sequence[int | str]) -> str:
    body = json.dumps(key, separators=(",", ":")).encode()
    return base64.urlsafe_b64encode(_check(request, body) + body).decode().rstrip("=")


def key_of(token: str, request: object, texts: int) -> list[Any]:
    """Decode a page token into a time and then some texts.

    The check is no secret, so the key's form is tested too.
    """
    try:
        raw = base64.b64decode(token + "=" * (-len(token) % 4), "-_", validate=True)
        check, body = raw[:_CHECK_BYTES], raw[_CHECK_BYTES:]
        gps_ms, *rest = json.loads(body if check == _check(request, body) else "[]")
        if type(gps_ms) is int and 0 <= gps_ms < 2**42 and len(rest) == texts and "".join(rest).isprintable():
            return [gps_ms, *rest]
    except (ValueError, TypeError, RecursionError):
        pass
    raise invalid(
        "page_token",
        "it is damaged, or belongs to another request. Pass next_page_token as it came, and change no field "
        "but page_size.",
    )


def _check(request: object, body: bytes) -> bytes:
    return hashlib.sha256(repr(request).encode() + body).digest()[:_CHECK_BYTES]
