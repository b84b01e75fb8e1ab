import argparse
from datetime import datetime

import pytest

from ionowatch import InputError
from ionowatch.cli import simulate
from ionowatch.simulate import Scenario, write


def run(folder, flags=""):
    parser = argparse.ArgumentParser()
    simulate.add_arguments(parser)
    return simulate.run(parser.parse_args(["--out", str(folder), *flags.split()]))


def test_flags_choose_the_scenario(tmp_path, capsys):
    flags = "--stations 1 --date 2025-10-02 --hours 2.9 --interval 60 --seed 7 --quiet"
    assert run(tmp_path / "command", flags) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("SIMULATED")
    scenario = Scenario(
        datetime(2025, 10, 2, 21), hours=2.9, interval_s=60, stations=1, seed=7, bubbles=False
    )
    for path in write(scenario, tmp_path / "library"):
        assert (tmp_path / "command" / path.name).read_bytes() == path.read_bytes()
        assert path.name in printed


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--stations 0", "from 1 to 5000"),
        ("--stations 5001", "from 1 to 5000"),
        ("--stations many", "a whole number"),
        ("--date 2024-02-30", "a date like"),
        ("--date 1999-01-01", "from 2007 to 2098"),
        ("--hours nan", "from 0.05 to 744"),
        ("--hours 1,5", "like 12 or 0.5"),
        ("--interval 7", "one of 1, 2, 3"),
        ("--seed -1", "from 0 to 4294967295"),
    ],
)
def test_a_bad_value_gets_a_remedy_and_writes_nothing(tmp_path, flags, remedy):
    with pytest.raises(InputError, match=remedy):
        run(tmp_path / "out", flags)
    assert not (tmp_path / "out").exists()


def test_a_file_in_the_place_of_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="Give a folder that you can write to"):
        run(tmp_path / "out")
