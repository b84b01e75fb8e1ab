import numpy as np
import pytest

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.model.flags import NO_PAIR
from ionowatch.model.settings import Settings
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.simulate import Scenario, Simulation
from tests.made import LIGHT, START_MS, satellite, together
from tests.runs import locate, real_day

TIMES_S = np.arange(0, 3600, 30)
TEC = 20 + 0.003 * TIMES_S


def edit(block):
    return Editor(Settings()).push(block)


def breaks_s(block):
    arcs = edit(block)
    return ((arcs.gps_ms[arcs.broken] - START_MS) // 1000).tolist()


@pytest.mark.parametrize("second", ["2W", "5Q"])
def test_tec_is_recovered_up_to_a_constant(second):
    np.testing.assert_allclose(
        edit(satellite(TIMES_S, TEC, codes=("1C", second))).tec_tecu, TEC - 20, atol=1e-5
    )


@pytest.mark.parametrize("slip", [(1, 0), (0, -1), (1, 1), (5, 4), (9, 7), (77, 60), (1e6, 0)], ids=str)
@pytest.mark.parametrize("step_s", [1, 15, 30])
def test_a_slip_ends_the_arc_once(slip, step_s):
    times_s = np.arange(0, 3600, step_s)
    block = satellite(times_s, 20 + 0.003 * times_s)
    block.phase_cycles[times_s >= 1800] += slip
    assert breaks_s(block) == [1800]


@pytest.mark.parametrize("step_s", [1, 15, 30])
def test_a_run_of_slips_does_not_widen_the_limits_until_they_pass(step_s):
    times_s = np.arange(0, 3600, step_s)
    block = satellite(times_s, 20 + 0.003 * times_s)
    slips_s = [1800 + 2 * step_s * number for number in range(20)]
    for number, slip_s in enumerate(slips_s):
        block.phase_cycles[times_s >= slip_s, 1] += (-1) ** number * 40
    assert breaks_s(block) == slips_s


def test_flags_of_the_receiver():
    block = satellite(TIMES_S, TEC, codes=("1C", "2W", "5Q"))
    block.lock[10, 1] = 1
    block.lock[20, 2] = 1  # a signal that isn't used
    block.lock[30:40, 0] = 2  # half cycles come and go
    block.lock[50, 0], block.phase_cycles[50, 1:] = 1, np.nan  # flagged while the pair is incomplete
    assert breaks_s(block) == [300, 900, 1200, 1530]


@pytest.mark.parametrize("column", ["code_m", "phase_cycles"])
def test_a_clock_jump_is_no_slip(column):
    block = satellite(TIMES_S, TEC)
    getattr(block, column)[60:] += LIGHT / 1000 if column == "code_m" else np.array([1575420, 1227600])
    assert breaks_s(block) == []


def test_gaps():
    steady = satellite(TIMES_S, TEC, "G02")
    lost = (TIMES_S == 300) | (TIMES_S > 600) & (TIMES_S < 900) | (TIMES_S > 3000)
    assert breaks_s(together(steady, satellite(TIMES_S, TEC)[~lost])) == [690, 3090]
    assert breaks_s(steady[(TIMES_S <= 600) | (TIMES_S >= 900)]) == []  # the whole station was away
    assert breaks_s(steady[(TIMES_S <= 600) | (TIMES_S >= 1800)]) == []  # the station was switched off


def test_two_l2_signals_do_not_take_turns():
    block = satellite(TIMES_S, TEC, codes=("1C", "2W", "2L"))
    block.phase_cycles[:, 2] += 12.25
    block.phase_cycles[11::2, 1] = np.nan
    assert breaks_s(block) == [330]


@pytest.mark.parametrize(("elevation_deg", "arcs"), [(10, 2), (60, 1)])
def test_a_better_pair_takes_over_only_while_the_satellite_is_low(elevation_deg, arcs):
    block = satellite(TIMES_S, TEC, codes=("1C", "2W", "5Q"), elevation_deg=elevation_deg)
    block.phase_cycles[:5, 1] = np.nan
    assert (len(np.unique(edit(block).arc_ms)), breaks_s(block)) == (arcs, [])


def test_one_frequency_gives_no_arc():
    rows = edit(satellite(TIMES_S, TEC, codes=("1C",)))
    assert not rows.arc_ms.any() and np.isnan(rows.tec_tecu).all() and (rows.flags == NO_PAIR).all()


@pytest.mark.parametrize("channel", [-7, 0, 6])
@pytest.mark.parametrize("stated", [None, 3])
def test_a_glonass_channel_that_is_unknown_or_stale_is_revealed(channel, stated):
    block = satellite(TIMES_S, TEC, "R25", ("1C", "2C"), channel=channel)
    if stated:
        block.channel[:] = stated
    block.phase_cycles[100:] += (18, 14)  # only the wide lane shows it
    assert [time_s for time_s in breaks_s(block) if time_s > 300] == [3000]
    assert edit(block).carrier_hz[-1] == 1602e6 + channel * 562.5e3


def test_revealed_channels_equal_the_broadcast_ones(data):
    block = real_day(data, "DGAR")
    block = block[(block.satellite // 100 == 1) & (block.sky_deg[:, ELEVATION] > 10)]
    stated = {number: block.channel[block.satellite == number][0] for number in np.unique(block.satellite)}
    block.channel[:] = -128
    arcs = edit(block)
    high = arcs[(arcs.sky_deg[:, ELEVATION] > 35) & (arcs.gps_ms > arcs.gps_ms[0] + 3_600_000)]
    right = high.carrier_hz == 1602e6 + 562.5e3 * np.array([stated[number] for number in high.satellite])
    assert right.mean() > 0.99
    assert (high.carrier_hz[~right] == 1602e6).all()  # not known yet, and never wrong


def test_sampling_is_the_usual_step():
    times_s = np.concatenate([np.arange(0, 600, 30), np.arange(660, 1200, 15)])
    sampling_s = edit(satellite(times_s, 20)).sampling_s
    assert (set(sampling_s[1:22]), set(sampling_s[26:])) == ({30}, {15})


def test_simulated_slips_are_found_and_few_others():
    simulation = Simulation(Scenario(stations=1, bubbles=False, gaps=False))
    arcs = edit(
        locate(simulation.observations("SIM1"), simulation.stations["SIM1"].position_m, simulation.orbits)
    )
    high = arcs[arcs.sky_deg[:, ELEVATION] > 35]
    seen, found = (
        set(zip(b.satellite.tolist(), b.gps_ms.tolist(), strict=True)) for b in (high, high[high.broken])
    )
    slips = simulation.slips("SIM1")
    true = {(slip.satellite, -(-slip.gps_ms // 15_000) * 15_000): slip.cycles for slip in slips}
    assert len(true.keys() & seen) > 10
    # On L1 and L5, (4, 3) moves TEC by 0.025 TECU and the wide lane by one cycle. It does no harm.
    assert {(key[0] // 100, true[key]) for key in true.keys() & seen - found} <= {(2, (4, 3))}
    assert len(found - true.keys()) <= 2
