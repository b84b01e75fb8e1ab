import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ionowatch.errors import InputError
from ionowatch.products.maps import draw_maps
from ionowatch.products.style import DrawingOptions
from tests.paths import ROOT
from tests.products.maps.rig import MadeResults

ONE = ((-5, -50), [("roti", "G01", 0, 0.1, -5, -51), ("fp_station", "", 0, 80, np.nan, np.nan)])
TWO = ((-9, -45), [("roti", "G01", 5, 0.1, -9, -46)])


@pytest.mark.parametrize(("stations", "found"), [({}, "none"), ({"AAAA": ONE}, "only AAAA")])
def test_too_few_stations(draw, stations, found):
    drawn = draw(MadeResults(**stations), "roti")
    assert (drawn.paths, drawn.said) == (
        [],
        [f"maps need two or more stations, and the results have {found}."],
    )


def test_what_can_be_drawn_is_drawn_and_the_rest_is_named(draw):
    results = MadeResults(AAAA=ONE, BBBB=TWO, CCCC=TWO, DDDD=(None, ONE[1]), broken=["CCCC"])
    drawn = draw(results, "roti", "fp_station", "s4")
    assert [path.suffix for path in drawn.paths] == [".png", ".png", ".gif", ".nc"]
    assert isinstance(drawn.said[0], InputError)
    assert list(map(str, drawn.said)) == [
        "CCCC is broken",
        "DDDD: values of fp_station have no known place, and are left off the maps. "
        "Process the station again.",
        "no maps of fp_station, s4: fewer than two stations have values.",
    ]


def test_simulated_stations_never_join_real_ones(draw):
    drawn = draw(MadeResults(AAAA=ONE, SIM1=TWO, labels={"SIM1": "v1 simulated"}), "roti")
    assert drawn.paths == []
    assert drawn.said[0].startswith("simulated stations are left off maps of real ones")


def test_settings_are_never_mixed(draw):
    with pytest.raises(InputError, match="can't mix the settings 'v1' and 'v1 mask=20'"):
        draw(MadeResults(AAAA=ONE, BBBB=TWO, labels={"BBBB": "v1 mask=20"}), "roti")


@pytest.mark.parametrize("blocked", ["out", "out/maps", "out/maps/roti"])
def test_a_file_in_the_way(tmp_path, blocked):
    (tmp_path / blocked).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / blocked).touch()
    with pytest.raises(InputError, match=r"can't be written.*another --out") as caught:
        list(draw_maps(MadeResults(AAAA=ONE, BBBB=TWO), DrawingOptions(tmp_path / "out", ("roti",))))
    assert str(caught.value).startswith(str(tmp_path / blocked))
    assert list(filter(Path.is_file, tmp_path.rglob("*"))) == [tmp_path / blocked]


def test_an_interrupted_run_leaves_no_half_file(tmp_path):
    items = draw_maps(MadeResults(AAAA=ONE, BBBB=TWO), DrawingOptions(tmp_path, ("roti",)))
    first = next(items)
    items.close()
    assert list(filter(Path.is_file, tmp_path.rglob("*"))) == [first]


FULL_DISK = """
import resource, sys
from pathlib import Path
from ionowatch.errors import InputError
from ionowatch.products.style import DrawingOptions
from ionowatch.products.maps import draw_maps
from tests.products.maps.rig import MadeResults
from tests.products.maps.test_faults import ONE, TWO
items = draw_maps(MadeResults(AAAA=ONE, BBBB=TWO), DrawingOptions(Path(sys.argv[1]), ("roti",)))
next(items), next(items)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    next(items)
except InputError as fault:
    print(fault)
"""


def test_a_disk_that_fills_ends_in_a_message_and_not_a_crash(tmp_path):
    command = [sys.executable, "-c", FULL_DISK, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (0, "")
    assert "can't be written: File too large. Check the space" in done.stdout
    assert [path.suffix for path in tmp_path.rglob("*.*")] == [".png", ".png"]
