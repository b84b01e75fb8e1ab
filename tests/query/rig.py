"""The API on loopback, with its event loop in a thread, so that tests call it like any partner.

with running(dsn) as rig:
    stream = rig.stub.SubscribeValues(api.SubscribeValuesRequest(), timeout=30)
    next(stream)  # the empty first message: it is subscribed now
    rig.publish("BELE", epoch())
    values = next_news(stream).values
"""

import asyncio
import threading
from contextlib import ExitStack, contextmanager
from functools import partial

import grpc
import numpy as np
import pytest

from ionowatch.config.partners import read_partners
from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.query.hub import Hub
from ionowatch.query.server import serving
from ionowatch.query.settings import QuerySettings
from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import DAY

BELE_DEG = (-1.4, -48.5)
METHOD = Settings()
TIMEOUT_S = 60  # only so that a hang ends
SERVICE = api.DESCRIPTOR.services_by_name["QueryService"]


class Stub:
    """What protoc would generate: an attribute for each method of the service."""

    def __init__(self, channel):
        for method in SERVICE.methods:
            kind = channel.unary_stream if method.server_streaming else channel.unary_unary
            request, response = getattr(api, method.input_type.name), getattr(api, method.output_type.name)
            path = f"/{SERVICE.full_name}/{method.name}"
            setattr(self, method.name, kind(path, request.SerializeToString, response.FromString))


class Rig:
    """`address` is HOST:PORT, and `stub` a plain client with no token."""

    def __init__(self, loop, hub, reader, backend, closing):
        self.hub, self.reader, self.backend, self.address = hub, reader, backend, backend.grpc_address
        self._loop, self._closing = loop, closing
        self.channel = self.connect()
        self.stub = Stub(self.channel)

    def connect(self, credentials=None, **options):
        """A channel with a connection of its own, closed with the rig. Options are gRPC's, less `grpc.`."""
        options |= {"enable_http_proxy": 0, "use_local_subchannel_pool": 1}
        named = [(f"grpc.{name}", value) for name, value in options.items()]
        if credentials:
            return self._closing.enter_context(grpc.secure_channel(self.address, credentials, named))
        return self._closing.enter_context(grpc.insecure_channel(self.address, named))

    def run(self, coroutine):
        return _run(self._loop, coroutine)

    def call(self, action, *arguments, **named):
        """Run a plain function in the server's loop, as the hub needs."""

        async def act():
            return action(*arguments, **named)

        return self.run(act())

    def publish(self, station, values, place_deg=BELE_DEG, **changes):
        """As a replay, so the station is live whatever its time. `changes` go to Hub.publish."""
        usual = {"settings": METHOD, "simulated": False, "network": "RBMC", "replay": True}
        usual["position_m"] = from_geodetic(*place_deg)
        self.call(self.hub.publish, station, values, **(usual | changes))

    def publish_alert(self, alert):
        self.call(self.hub.publish_alert, alert)


@contextmanager
def running(dsn, partners=(), method=METHOD, **settings):
    """Serves the store at `dsn`, which is only read. `settings` are those of [query]."""
    query = QuerySettings(**({"grpc": "127.0.0.1:0", "rate_per_s": 100_000} | settings))
    hub, reader = Hub(query.stale_s), ClickHouseReader(partial(open_store, str(dsn), migrating=False))
    with _loop_in_thread() as loop, ExitStack() as channels:
        server = serving(
            query, partners, hub, reader, method, read_partners=partial(read_partners, query, {})
        )
        backend = _run(loop, server.__aenter__())
        try:
            yield Rig(loop, hub, reader, backend, channels)
        finally:
            _run(loop, server.__aexit__(None, None, None))


def epoch(*rows, gps_ms=DAY + HOUR_MS):
    """One epoch of live values. A row is (index, satellite, value), and perhaps its pierce point."""
    rows = rows or [("roti", "G05", 0.3)]
    rows = sorted(rows, key=lambda row: (INDEX_NUMBERS[row[0]], NUMBERS[row[1]]))
    index, ones = np.array([INDEX_NUMBERS[row[0]] for row in rows]), np.ones(len(rows), np.int64)
    return Values(
        gps_ms * ones,
        np.array([NUMBERS[row[1]] for row in rows]),
        index,
        np.array([INDICES[number].window_s for number in index]),
        np.array([row[2] for row in rows], float),
        5 * ones,
        1.0 * ones,
        np.array([(60.0, 90.0, *(row[3:] or BELE_DEG)) if row[1] else (np.nan,) * 4 for row in rows]),
    )


def next_news(stream):
    """The next message that is not a heartbeat."""
    return next(message for message in stream if message.ByteSize())


def refusal(method, request, **named):
    """The name of the status that a call or a stream ends with, and its message."""
    with pytest.raises(grpc.RpcError) as raised:
        answer = method(request, **({"timeout": TIMEOUT_S} | named))
        if isinstance(answer, grpc.Call):
            list(answer)
    return raised.value.code().name, raised.value.details()


def _run(loop, coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, loop).result(TIMEOUT_S)


@contextmanager
def _loop_in_thread():
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
