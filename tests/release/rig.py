"""Runs one version of ionowatch in processes of its own."""

import json
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

from tests.paths import ROOT

RELEASE = "4a00789"
_ROWS = """
import json, sys, clickhouse_connect
client = clickhouse_connect.get_client(interface="chdb", path=sys.argv[1], database="ionowatch")
print(json.dumps(sorted(map(repr, client.query(sys.argv[2]).result_rows))))
client.close()
"""


def released_file(path):
    return subprocess.check_output(["git", "show", f"{RELEASE}:{path}"], cwd=ROOT, text=True)


def released_paths(*folders):
    line = ["git", "ls-tree", "-r", "--name-only", RELEASE, *folders]
    return subprocess.check_output(line, cwd=ROOT, text=True).split()


class Version(NamedTuple):
    env: dict

    def python(self, script, *arguments, **options):
        return self._run("-c", script, *arguments, **options)

    def ionowatch(self, *words, **options):
        return self._run("-m", "ionowatch", *words, **options)

    def rows(self, store, query):
        """As a user's own SQL finds them."""
        return json.loads(self.python(_ROWS, store, query))

    @contextmanager
    def up(self, *words, cwd):
        """Gives the address of gRPC, and stops the server in good order."""
        line = [
            sys.executable,
            "-m",
            "ionowatch",
            "up",
            *words,
            "--http",
            "127.0.0.1:0",
            "--grpc",
            "127.0.0.1:0",
        ]
        with subprocess.Popen(line, env=self.env, cwd=cwd, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield next(said for said in server.stdout if said.startswith("gRPC")).split()[1]
            finally:
                server.terminate()
                server.communicate()
        assert server.returncode == 0

    def _run(self, *words, **options):
        done = subprocess.run(
            [sys.executable, *words], env=self.env, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout
