"""Runs every example of docs/partner/api.md. Only the addresses are changed, to the tests' servers."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ionowatch.pipeline.store import query_pool as readers
from ionowatch.query import limits
from tests.client.served import TOKEN
from tests.paths import ROOT

PAGE = (ROOT / "docs/partner/api.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
SCRIPTS = [code for language, code in BLOCKS if language == "python"]
COMMANDS = [
    command
    for language, code in BLOCKS
    if language != "python"
    for command in re.split(r"\n(?=\S)", code.strip())
]
# What a command must print, if not BELE.
SIGNS = {
    "query indices": '"unit": "TECU/min"',
    "--grid": "\n2024-01-10T01:00:00,",
    " list": "ionowatch.v1.QueryService",
    "Health/Check": '"SERVING"',
}


@pytest.fixture
def addressed(live, guarded, keys, monkeypatch):
    monkeypatch.chdir(keys)
    monkeypatch.setenv("IONOWATCH_SERVER", live.address)
    monkeypatch.setenv("IONOWATCH_TOKEN", TOKEN)
    addresses = {"127.0.0.1:50051": live.address, "ionowatch.example.org:50051": guarded.address}
    return lambda code: re.sub(r"[\w.]+:50051", lambda found: addresses[found[0]], code)


@pytest.mark.parametrize("script", SCRIPTS, ids=range(len(SCRIPTS)))
def test_python(script, addressed, capsys):
    assert ":50051" in script, "it would call the default address"
    exec(addressed(script), {})
    assert "BELE" in capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS, ids=range(len(COMMANDS)))
def test_shell(command, addressed, request):
    program = request.getfixturevalue("grpcurl") if command.startswith("grpcurl") else sys.executable
    path = f"{Path(program).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", addressed(command)], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert next((sign for words, sign in SIGNS.items() if words in command), "BELE") in done.stdout


def test_the_page_has_examples_and_the_limits_of_the_code():
    assert SCRIPTS and {command.split()[0] for command in COMMANDS} == {"ionowatch", "grpcurl"}
    for phrase in (
        f"{limits.REQUEST_BYTES // 1024} KiB, with {limits.LIST_ENTRIES} entries",
        f"{limits.NAME_CHARACTERS} characters in a name and {limits.LABEL_CHARACTERS:,} in a label",
        f"{limits.VALUES_DAYS} days of values, or {limits.SUMMARY_DAYS:,} days",
        f"{limits.USUAL_PAGE_ROWS:,} rows by default, and up to {limits.PAGE_ROWS:,}",
        f"After {limits.PAGE_SEARCH_S:g} s of search",
        f"alerts | {limits.PAGE_ALERTS:,} |",
        f"{limits.MOMENT_ROWS:,} stored values, and an answer of {limits.MESSAGE_BYTES / 1e6:g} MB",
        f"{limits.GRID_DEG[0]:g}° to {limits.GRID_DEG[1]:g}°, and {limits.RADIUS_KM:,} km",
        f"{readers.LONGEST_S} s. A server runs {readers.MAX_AT_ONCE} at a time",
        f"{limits.BACKLOG_BYTES >> 20} MiB or {limits.BACKLOG_S:g} s",
        f"pass {limits.ALL_BACKLOGS_BYTES >> 20} MiB",
        f"each {limits.HEARTBEAT_S:g} s of quiet",
    ):
        assert phrase in PAGE
