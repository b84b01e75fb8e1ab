"""A partner that takes every live value over gRPC, and notes how old each station's epochs are."""

import threading
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any, Self

import grpc
import numpy as np

from benchmarks.rig.caster import gps_now_s
from ionowatch.support.arrays import Flags, Floats, Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.v1 import api_pb2 as api

_FULL_SAMPLES = 400  # of AATR, which an hour of four systems has about 900 of
_FRESH_S = 2
_SERVICE = next(iter(api.DESCRIPTOR.services_by_name.values()))
_METHOD = f"/{_SERVICE.full_name}/SubscribeValues"
_INDEX_FIELD, _DELIMITED, _KEYS = api.Value.INDEX_FIELD_NUMBER, 2, 2**16


class Subscriber:
    """An epoch counts once its AATR has come with a full window. Times are GPS seconds."""

    def __init__(self, address: str) -> None:
        self.indices: set[str] = set()
        self.received_bytes = 0
        self._address, self._is_closed = address, False
        self._arrivals: list[tuple[int, float]] = []  # of each station's epoch: its time and its delay
        self._last: dict[str, tuple[int, float]] = {}  # the same, by station
        self._skipped = np.zeros(_KEYS, bool)  # by the key of an index
        self._stream: Any = None
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> Self:
        self._take(
            api.SubscribeValuesResponse(
                values=[api.Value(index="aatr", station="compiling")]
            ).SerializeToString(),
            0,
        )
        self.indices.clear()
        self._thread.start()
        return self

    def __exit__(self, *fault: object) -> None:
        self._is_closed = True
        if self._stream:
            self._stream.cancel()
        self._thread.join(10)

    def live_since(self, gps_s: float) -> int:
        """The stations whose latest epoch is after that time, and came promptly."""
        return sum(epoch_s > gps_s and delay_s <= _FRESH_S for epoch_s, delay_s in list(self._last.values()))

    def delays_s(self, first_s: float, stop_s: float) -> Floats:
        """From the moment at which each of those epochs was due at the caster, so before its last byte."""
        return np.array([delay_s for epoch_s, delay_s in self._arrivals if first_s <= epoch_s < stop_s])

    def _follow(self) -> None:
        request = api.SubscribeValuesRequest(filter=api.Filter(indices=["all"])).SerializeToString()
        while not self._is_closed:
            with (
                grpc.insecure_channel(self._address, [("grpc.enable_http_proxy", 0)]) as channel,
                suppress(grpc.RpcError),
            ):
                subscribe: Any = channel.unary_stream(_METHOD)
                self._stream = subscribe(request)  # it fails while query is away
                for message in self._stream:
                    self.received_bytes += len(message)
                    self._take(message, gps_now_s())
            time.sleep(0.2)

    def _take(self, message: bytes, now_s: float) -> None:
        """Parse a value of each new index, and all of AATR. To parse the others would take 0.15 cores."""
        text = np.frombuffer(message, np.uint8)
        for start, stop in _values_of_indices(text, self._skipped).tolist():
            value = api.Value.FromString(message[start:stop])
            if value.index not in self.indices:
                self.indices.add(value.index)
                self._skipped[_key(np.frombuffer(value.index.encode(), np.uint8))] = value.index != "aatr"
            if value.index == "aatr" and value.samples > _FULL_SAMPLES:
                epoch_s = _gps_s(value.start_gps) + value.window_s
                self._last[value.station] = arrival = epoch_s, now_s - epoch_s
                self._arrivals.append(arrival)


@kernel
def _values_of_indices(text: Text, skipped: Flags) -> Ints:
    """The bounds of each value in a response whose index is not skipped. Only names come before that."""
    found, size, at = np.empty((len(text) // 16, 2), np.int64), 0, 0
    while at < len(text):
        length, start = int(text[at + 1] & 0xFF), at + 2
        if length > 0x7F:
            length, start = length & 0x7F | int(text[at + 2] & 0xFF) << 7, at + 3
        field, at = start, start + length
        while field < at and text[field] >> 3 != _INDEX_FIELD:
            field += 2 + (text[field + 1] if text[field] & 7 == _DELIMITED else 0)
        if field >= at or not skipped[_key(text[field + 2 : field + 2 + text[field + 1]])]:
            found[size, 0], found[size, 1], size = start, at, size + 1
    return found[:size]


@kernel
def _key(name: Text) -> int:
    key = 0
    for letter in name:
        key = (31 * key + letter) & (_KEYS - 1)
    return key


@lru_cache(maxsize=1000)
def _gps_s(text: str) -> int:
    return int((np.datetime64(text, "s") - np.datetime64("1980-01-06", "s")).astype(int))
