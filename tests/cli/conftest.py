from typing import NamedTuple

import pytest

from ionowatch.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        status = main(list(map(str, arguments)))
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def process(cli, tmp_path):
    """Runs in this process, and writes to tmp_path/out."""
    return lambda *arguments: cli("process", "--out", tmp_path / "out", "--jobs", 1, *arguments)
