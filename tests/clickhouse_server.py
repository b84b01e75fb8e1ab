"""A real ClickHouse server over HTTP on loopback, run from the library that the chdb package ships."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

# chdb.connect can't listen. The one-shot query goes through clickhouse-local, which can, and which reads
# the config.xml of its working folder. The sleep keeps it alive, and ends a server that lost its tests.
_SERVE = """
from chdb import _chdb
_chdb.query(
    "SYSTEM START LISTEN HTTP; SELECT sleep(1) FROM numbers(3600) SETTINGS max_block_size = 1 FORMAT Null",
    "TabSeparated",  # it becomes the default format of the HTTP replies
    path="data",
)
"""
_CONFIG = "<clickhouse><listen_host>127.0.0.1</listen_host><http_port>{port}</http_port></clickhouse>"

# Nothing may depend on a server's zone, and this one isn't even a whole number of hours from UTC.
ZONE = "Asia/Kathmandu"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def clickhouse_server(folder):
    """The URL of a server, with no database: IONOWATCH_TEST_CLICKHOUSE, or else one started in `folder`."""
    if url := os.environ.get("IONOWATCH_TEST_CLICKHOUSE"):
        yield url.rstrip("/")
    else:
        with own_server(folder) as url:
            yield url


@contextmanager
def own_server(folder):
    port, log = free_port(), folder / "server.log"
    (folder / "config.xml").write_text(_CONFIG.format(port=port))
    with log.open("w") as stream:
        server = subprocess.Popen(
            [sys.executable, "-c", _SERVE],
            cwd=folder,
            env=os.environ | {"TZ": ZONE},
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
        )
    try:
        deadline = time.monotonic() + 60
        while not _listens(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"ClickHouse didn't start:\n{log.read_text()}")
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
