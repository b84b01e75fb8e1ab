"""Runs `make run` with the arguments given, checks the map and the API, and stops it.

With no DATA, it starts with no kernel compiled, and must answer in time and say that it is warming up.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from typing import Any

import grpc

from ionowatch.v1 import api_pb2 as api

MAX_START_S = 30
TIMEOUT_S = 600


def fetch(url: str) -> bytes:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return bytes(response.read())


def list_stations(address: str) -> Any:
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        call = channel.unary_unary("/ionowatch.v1.QueryService/ListStations")
        return api.ListStationsResponse.FromString(call(b"", timeout=60)).stations


def addresses(make: subprocess.Popen[str]) -> tuple[str, str]:
    assert make.stdout
    for line in make.stdout:
        print(line, end="", flush=True)
        if line.startswith("Map:"):
            return line.split()[-1], next(make.stdout).split()[-1]
    sys.exit("make run ended before it gave its addresses.")


def check_demo(url: str, address: str, started_s: float) -> None:
    def frame() -> Any:
        return json.loads(fetch(f"{url}data/map?index=roti"))

    list_stations(address)
    assert frame()["warming_up"], "the page doesn't say that it is warming up"
    taken_s = time.monotonic() - started_s
    print(f"The map and the API answered after {taken_s:.1f} s.", flush=True)
    assert taken_s < MAX_START_S
    while (shown := frame())["warming_up"]:
        time.sleep(1)
    print(f"The demo was warm after {time.monotonic() - started_s:.0f} s.")
    assert {"low", "strong"} <= {point[4] for point in shown["points"]}, "there is no bubble in view"
    assert {station.simulated for station in list_stations(address)} == {True}


def check_files(url: str, address: str) -> None:
    (station, *_) = list_stations(address)
    day = station.last_day_gps
    hours = json.loads(fetch(f"{url}data/activity?index=roti&from_gps={day}&to_gps={day}T23:59"))
    assert hours, f"the map has nothing on {day}"
    print(f"The map has {len(hours)} hours of {day}.")


def main() -> None:
    is_demo = not any(argument.startswith("DATA=") for argument in sys.argv)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(TIMEOUT_S)
    with tempfile.TemporaryDirectory() as folder:
        command, started_s = ["make", "run", f"OUT={folder}/results", *sys.argv[1:]], time.monotonic()
        environment = os.environ | ({"NUMBA_CACHE_DIR": f"{folder}/kernels"} if is_demo else {})
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True
        ) as make:
            try:
                url, address = addresses(make)
                assert b"<canvas" in fetch(url)
                check_demo(url, address, started_s) if is_demo else check_files(url, address)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(make.pid, signal.SIGINT)  # as Ctrl-C does
                make.communicate()


if __name__ == "__main__":
    main()
