"""The manual's links and paths lead somewhere, and its tutorial works."""

import csv
import re
import shlex
import subprocess
import sys

import pytest

from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_paths_of_code_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for path in re.findall(r"`([\w.]+/[\w/]+\.py|tests/[\w/-]+)`", text):
        assert (ROOT / path).exists() or (ROOT / "services/ionowatch" / path).exists(), path


def test_the_contents_list_every_page():
    contents = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES if page.name != "README.md"]
    pages = [page for page in pages if page.count("/") < 2]  # a guide lists its own parts
    assert [page for page in pages if f"({page})" not in contents] == []


def test_the_tutorial_leads_to_its_figures(data, tmp_path):
    text = (ROOT / "docs/researcher/tutorial.md").read_text(encoding="utf-8")
    (tmp_path / "bele").mkdir()
    for name in re.findall(r"`(\w+\.\w+\.gz)`", text):
        (tmp_path / "bele" / name).symlink_to(data / "bele_2024-010" / name)
    commands = re.findall(r"^ionowatch .*", text, re.MULTILINE)
    assert len(commands) <= 3
    for line in commands:
        subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=tmp_path, check=True)
    named = re.findall(r"`(results/\S+)`", text)
    assert len(named) == 4 and all((tmp_path / path).is_file() for path in named)
    with (tmp_path / named[-1]).open() as file:
        passing = [row for row in csv.DictReader(file) if row["satellite"] == "R13"]
    slant_tecu = {row["time_gps"][11:]: float(row["stec_tecu"]) for row in passing}
    assert slant_tecu["00:40:00"] - slant_tecu["00:44:30"] == pytest.approx(34 - 14, abs=1.5)
    code = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).startswith(b"2024-01-10 23:50")
