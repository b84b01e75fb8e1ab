"""A stream of live values or alerts, as an iterator."""

import threading
from collections.abc import Iterator
from typing import Any, Self

import grpc

from ionowatch.client.connection import Connection
from ionowatch.client.conversion import Row, row_of
from ionowatch.errors import ApiError


class Subscription:
    """An iterator of live rows. It runs until it is closed, and raises ApiError if it ends in any other way.

    The server has taken it by the time it is returned, so nothing that comes later is missed. It never
    subscribes again by itself, since that would hide a gap.
    """

    def __init__(self, connection: Connection, method: str, request: Any, field: str) -> None:
        self._connection, self._field, self._closed = connection, field, False
        self._stream = connection.stream(method, request)
        timer = threading.Timer(connection.timeout_s, self.close)  # a deadline would end the whole stream
        timer.daemon = True
        timer.start()
        try:
            self._rows = self._receive()
        finally:
            timer.cancel()
        if self._closed:
            raise connection.late()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *fault: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Row:
        while not self._closed:
            if (row := next(self._rows, None)) is not None:
                return row
            self._rows = self._receive()
        raise StopIteration

    def close(self) -> None:
        """End the subscription. Any thread may call it."""
        self._closed = True
        self._stream.cancel()

    def _receive(self) -> Iterator[Row]:
        try:
            return map(row_of, getattr(next(self._stream), self._field))
        except StopIteration:
            raise ApiError("UNAVAILABLE", "the server ended the subscription. Subscribe again.") from None
        except grpc.RpcError as raised:
            if self._closed:
                return iter(())
            raise self._connection.explained(raised) from None
