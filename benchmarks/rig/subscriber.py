"""A partner that takes every live value over gRPC, and notes how old each station's epochs are."""

import threading
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any, Self

import grpc
import numpy as np

from benchmarks.rig.caster import gps_now_s
from ionowatch.client.connection import Connection
from ionowatch.support.arrays import Floats
from ionowatch.v1 import api_pb2 as api

_FULL_SAMPLES = 400  # of AATR, which an hour of four systems has about 900 of
_FRESH_S = 2


class Subscriber:
    """An epoch counts once its AATR has come with a full window. Times are GPS seconds."""

    def __init__(self, address: str) -> None:
        self.indices: set[str] = set()
        self.received_bytes = 0
        self._address, self._is_closed = address, False
        self._arrivals: list[tuple[int, float]] = []  # of each station's epoch: its time and its delay
        self._last: dict[str, tuple[int, float]] = {}  # the same, by station
        self._stream: Any = None
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> Self:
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
        request = api.SubscribeValuesRequest(filter=api.Filter(indices=["all"]))
        while not self._is_closed:
            connection = Connection(self._address, "", False, (None, None, None), 10)
            self._stream = connection.stream("SubscribeValues", request)
            with suppress(grpc.RpcError):  # query is starting, or has been killed
                for response in self._stream:
                    self.received_bytes += response.ByteSize()
                    self._take(response.values, gps_now_s())
            connection.close()
            time.sleep(0.2)

    def _take(self, values: Any, now_s: float) -> None:
        self.indices.update(names := [value.index for value in values])
        for value in [values[at] for at, name in enumerate(names) if name == "aatr"]:
            if value.samples > _FULL_SAMPLES:
                epoch_s = _gps_s(value.start_gps) + value.window_s
                self._last[value.station] = arrival = epoch_s, now_s - epoch_s
                self._arrivals.append(arrival)


@lru_cache(maxsize=1000)
def _gps_s(text: str) -> int:
    return int((np.datetime64(text, "s") - np.datetime64("1980-01-06", "s")).astype(int))
