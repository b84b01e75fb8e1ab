"""The page's server in a thread, on the real API, hub and store, with values that the tests choose."""

import asyncio
import http.client
import json
import threading
from concurrent.futures import Future
from contextlib import suppress
from datetime import date
from functools import partial
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import numpy as np

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.satellites import NUMBERS, STATION
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, date_ms
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import insert_alerts
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.pipeline.store.rows import INDICES_TABLE, STATIONS_TABLE, insert, station_rows, value_rows
from ionowatch.query.hub import Hub
from ionowatch.query.server import serving
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.query.web import Situation, serving_page
from ionowatch.v1 import api_pb2 as api

TOKEN = "a-token-for-the-airport-0123456789"
AIRPORT = Partner("airport", TOKEN, 1000)

ODD = '=1+1,"O\'Hare" <img src=x onerror=alert(1)>'
HOMES_DEG = {"BELE": (-1.4, -48.5), "POAL": (-30.1, -51.1), ODD: (-10.0, -67.0)}
OFFSETS_DEG = {"G05": (2, 3), "E11": (-2, -3)}  # of each pierce point from its station

NIGHT_MS = date_ms(date(2024, 1, 10))  # three hours are stored from here, and the second is disturbed
LIVE_MS = NIGHT_MS + DAY_MS + HOUR_MS


def home_deg(station):
    """A station that has no home of its own is put near the others."""
    return HOMES_DEG.get(station, (-20.0, -45.0))


def values_of(station, index, end_ms, value):
    """One window. E11 has a tenth of G05's value."""
    declared, home = INDICES[INDEX_NUMBERS[index]], home_deg(station)
    if declared.per_station:
        satellites, numbers, sky_deg = [STATION], [value], [[np.nan] * 4]
    else:
        satellites, numbers = [NUMBERS[name] for name in OFFSETS_DEG], [value, round(value / 10, 6)]
        sky_deg = [[45.0, 90.0, *np.add(home, offset)] for offset in OFFSETS_DEG.values()]
    each = partial(np.full, len(satellites))
    return Values(
        each(end_ms),
        np.array(satellites),
        each(INDEX_NUMBERS[index]),
        each(declared.window_s),
        np.array(numbers, float),
        each(5),
        each(1.0),
        np.array(sky_deg),
    )


def stored_roti(station, window):
    return round((1.0 if station == "BELE" and 12 <= window < 24 else 0.01) + window / 1000, 3)


def fill(store):
    for station, home in HOMES_DEG.items():
        blocks = [
            values_of(station, "roti", NIGHT_MS + 5 * MINUTE_MS * (window + 1), stored_roti(station, window))
            for window in range(36)
        ]
        blocks += [
            values_of(station, "fp_station", NIGHT_MS + HOUR_MS * hour, 20 * hour) for hour in (1, 2, 3)
        ]
        blocks += [values_of(station, "vtec", NIGHT_MS + 65 * MINUTE_MS, 23.5)] * (station == "BELE")
        insert(store.client, INDICES_TABLE, [value_rows(station, Settings(), False, Values.join(blocks))], 1)
        insert(
            store.client, STATIONS_TABLE, [station_rows(station, False, NIGHT_MS, from_geodetic(*home))], 1
        )
    alert = api.Alert(id="1", rule="<b>bubbles</b>", kind=api.ALERT_KIND_LEVEL, station=ODD, index="roti")
    alert.level, alert.raised_gps = "strong", "2024-01-10T01:05:00"
    insert_alerts(store, [alert])


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


class Site:
    """`live` has the ROTI that each station sends, and `publishing` its other arguments of Hub.publish.

    Both may be replaced at any time.
    """

    def __init__(self, dsn, partners=(), live=None, simulated=False, silent_after_s=300, **settings):
        self.reports, self._silent_after_s = {}, silent_after_s
        self.live = dict.fromkeys(HOMES_DEG, 0.02) if live is None else live
        self.situation, self.url, self.publishing = Situation(), None, {}
        self._dsn, self.partners, self._simulated = dsn, partners, simulated
        self._settings = QuerySettings(**{"grpc": "127.0.0.1:0", "rate_per_s": 1000} | settings)
        self._now_ms, self._thread = LIVE_MS, None

    def start(self):
        """A second start takes the port of the first."""
        ready = Future()
        self._thread = threading.Thread(target=self._run, args=[ready], daemon=True)
        self._thread.start()
        self.url, self._cancel = ready.result(60)

    def stop(self):
        if self._thread:
            self._cancel()
            self._thread.join()
            self._thread = None

    def get(self, path, headers=None, method="GET", tls=None, body=None, **fields):
        address = urlsplit(self.url).netloc
        connection = (
            http.client.HTTPSConnection(address, context=tls) if tls else http.client.HTTPConnection(address)
        )
        try:
            connection.request(method, f"{path}?{urlencode(fields)}".rstrip("?"), body, headers=headers or {})
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def _run(self, ready):
        with suppress(asyncio.CancelledError):
            try:
                asyncio.run(self._serve(ready))
            except Exception as fault:
                ready.set_exception(fault)

    async def _serve(self, ready):
        hub = Hub(self._settings.stale_s)
        hub.silent_after_s = self._silent_after_s
        reader = ClickHouseReader(partial(open_store, self._dsn, migrating=False))
        address = "127.0.0.1", urlsplit(self.url).port if self.url else 0
        async with (
            serving(self._settings, self.partners, hub, reader, Settings()) as backend,
            serving_page(backend, address, situation=lambda: self.situation, metrics=lambda: b"BELE") as url,
        ):
            cancel = partial(asyncio.get_running_loop().call_soon_threadsafe, asyncio.current_task().cancel)
            self._publish(hub)
            ready.set_result((url, cancel))
            while True:
                await asyncio.sleep(0.2)
                self._publish(hub)

    def _publish(self, hub):
        self._now_ms += SECOND_MS
        for station, roti in self.live.items():
            sent = {"roti": roti, "fp_station": 120, "sigma_phi": 0.25, "impact": 10 * roti}
            usual = {"simulated": self._simulated, "network": "RBMC", "replay": True}
            usual["position_m"] = from_geodetic(*home_deg(station))
            hub.publish(
                station,
                Values.join([values_of(station, index, self._now_ms, it) for index, it in sent.items()]),
                settings=Settings(),
                **usual | self.publishing.get(station, {}),
            )
        for station, report in self.reports.items():
            hub.watch_of(station).take_report(report)
