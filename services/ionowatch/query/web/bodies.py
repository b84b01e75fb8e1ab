"""Answers that are made and compressed once, however many viewers ask for them."""

import asyncio
import gzip
import hashlib
import json
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Self

from aiohttp import web


@dataclass(frozen=True)
class Body:
    """A compressed HTTP body with its ETag."""

    packed: bytes
    content_type: str
    tag: str

    @classmethod
    def of(cls, content: bytes, content_type: str, effort: int = 6) -> Self:
        tag = f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'
        return cls(gzip.compress(content, effort), content_type, tag)

    @classmethod
    def of_json(cls, content: object, effort: int = 6) -> Self:
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        return cls.of(text.encode(), "application/json", effort)

    def response(self, request: web.Request, caching: str) -> web.Response:
        headers = {"Cache-Control": caching, "ETag": self.tag, "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == self.tag:
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = self.content_type
        if "gzip" not in request.headers.get("Accept-Encoding", ""):
            return web.Response(body=gzip.decompress(self.packed), headers=headers)
        return web.Response(body=self.packed, headers=headers | {"Content-Encoding": "gzip"})


@dataclass
class _Making:
    task: asyncio.Future[Body]
    expires_s: float
    waiters: int = 0


class SharedBodies:
    """A cache in which viewers who ask the same share one answer.

    Its work is cancelled when the last of them leaves.
    """

    def __init__(self, max_bodies: int) -> None:
        self._max_bodies, self._kept = max_bodies, dict[Hashable, _Making]()

    async def get(self, key: Hashable, lasts_s: float, make: Callable[[], Awaitable[Body]]) -> Body:
        now_s = time.monotonic()
        self._kept = {name: it for name, it in self._kept.items() if it.waiters or it.expires_s > now_s}
        if not (making := self._kept.get(key)):
            making = self._kept[key] = _Making(asyncio.ensure_future(make()), now_s + lasts_s)
            if len(self._kept) > self._max_bodies:
                del self._kept[next(iter(self._kept))]
        making.waiters += 1
        try:
            return await asyncio.shield(making.task)
        finally:
            making.waiters -= 1
            if not making.waiters and (making.task.cancel() or making.task.exception()):
                making.expires_s = 0
