"""However an ordinary file was written or saved, it gives the observations of the clean one."""

import re
from functools import partial

import numpy as np
import pytest

from ionowatch.gnss.satellites import NAMES, NUMBERS
from ionowatch.gnss.signals import SIGNAL_NUMBERS
from ionowatch.pipeline.ingest import sources
from tests.pipeline.ingest.texts import assert_same, compact, header_and_epochs, read_text, record
from tests.runs import read_observations

COMMENT = record("> 2024 01 10 00 00 00.0000000  0  5, in São Paulo", "COMMENT")


def event(version, epoch, flag, records, dated=True):
    width = 28 if version == 2 else 31
    start = epoch[:width] if dated else (">" if version == 3 else "").ljust(width)
    return f"{start}{flag}{len(records):3}\n" + "".join(records)


def with_events(version, header, epochs):
    epochs = list(epochs)
    epochs[5] += event(version, epochs[5], 2, [])
    epochs[10] += event(version, epochs[10], 3, [record("BELE", "MARKER NAME"), COMMENT], dated=False)
    epochs[20] += event(version, epochs[20], 4, [COMMENT] * 3, dated=False)
    epochs[30] += event(version, epochs[30], 5, [COMMENT])
    epochs[-1] += event(version, epochs[-1], 4, [COMMENT], dated=False)
    return header + "".join(epochs)


def with_slip_records(version, header, epochs):
    at = 28 if version == 2 else 31
    return header + "".join(e + (e[:at] + "6" + e[at + 1 :] if n == 7 else "") for n, e in enumerate(epochs))


def with_miscounted_events(version, header, epochs):
    too_few = event(version, epochs[0], 4, [COMMENT]) + COMMENT
    too_many = event(version, epochs[1], 4, [COMMENT] * 2).replace(COMMENT, "", 1)
    return header + epochs[0] + too_few + epochs[1] + too_many + "".join(epochs[2:])


def miscounted(text, change):
    return re.sub(
        r"(?m)^([ G]  )([ \d]{2}\d)(?=.{54}(# / TYPES|SYS / # / OBS))",
        lambda m: f"{m[1]}{int(m[2]) + change:3}",
        text,
    )


def off_the_second(version, header, epochs):
    start, stop = (15, 26) if version == 2 else (18, 29)
    moved = []
    for number, epoch in enumerate(epochs):
        seconds = float(epoch[start:stop])
        moved.append(
            f"{epoch[:start]}{seconds + (-0.001 if seconds and number % 3 else 0.001):11.7f}{epoch[stop:]}"
        )
    return header + "".join(moved)


def with_zeros(version, header, epochs):
    """Only the blank fields in front of others."""
    lines, first = [], 0 if version == 2 else 3
    for line in "".join(epochs).splitlines():
        if re.match(r" *[-\d]*\.\d{3}", line[first:]) and line.index(".") % 16 == 10 + first:
            fields = [line[at : at + 16] for at in range(first, len(line), 16)]
            line = line[:first] + "".join(field if field.strip() else "         0.000  " for field in fields)
        lines.append(line + "\n")
    return header + "".join(lines)


WRITTEN = {
    "events": with_events,
    "no interval": lambda v, header, epochs: re.sub(r".*INTERVAL *\n", "", header) + "".join(epochs),
    "wrong interval": lambda v, header, epochs: (
        re.sub(r".*(?=INTERVAL)", "1.000".ljust(60), header) + "".join(epochs)
    ),
    "repeated epochs": lambda v, header, epochs: (
        header + "".join(e * (1 + n % 3) for n, e in enumerate(epochs))
    ),
    "off the second": off_the_second,
    "zeros": with_zeros,
}
SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crlf twice over": lambda text: text.replace("\n", "\r\r\n"),
    "byte-order mark": lambda text: "\xef\xbb\xbf" + text,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "latin-1": lambda text: re.sub(r"(?m)^(?=.{60}MARKER NAME)", COMMENT, text),
    "utf-8": lambda text: re.sub(r"(?m)^(?=.{60}MARKER NAME)", COMMENT, text).encode(),
    "trimmed": lambda text: re.sub(r"(?m) +$", "", text),
    "padded": lambda text: "".join(line.ljust(80) + "\n" for line in text.splitlines()),
    "blank lines around": lambda text: "\n\n" + text + "\n\n\n",
    "ctrl-z": lambda text: text + "\x1a",
    "one type too few counted": partial(miscounted, change=-1),
    "one type too many counted": partial(miscounted, change=1),
}


@pytest.fixture(params=[2, 3])
def version(request):
    return request.param


@pytest.fixture(params=[str, compact], ids=["plain", "compact"])
def pack(request):
    return request.param


@pytest.fixture
def clean(data, tmp_path, version):
    header, epochs = header_and_epochs(data, version)
    return read_text(tmp_path, header + "".join(epochs))


@pytest.mark.parametrize("form", WRITTEN)
def test_ways_of_writing(data, tmp_path, version, pack, clean, form):
    header, epochs = header_and_epochs(data, version)
    text = WRITTEN[form](version, header, epochs)
    assert text != header + "".join(epochs)
    assert_same(read_text(tmp_path, pack(text)), clean)


@pytest.mark.parametrize("edit", [with_slip_records, with_miscounted_events])
def test_events_that_only_plain_files_have(data, tmp_path, version, clean, edit):
    assert_same(read_text(tmp_path, edit(version, *header_and_epochs(data, version))), clean)


@pytest.mark.parametrize("form", SAVED)
def test_ways_of_saving(data, tmp_path, version, pack, clean, form):
    header, epochs = header_and_epochs(data, version)
    assert_same(read_text(tmp_path, SAVED[form](pack(header + "".join(epochs)))), clean)


def test_no_line_end_at_the_end(data, tmp_path, version, clean):
    header, epochs = header_and_epochs(data, version)
    assert_same(read_text(tmp_path, (header + "".join(epochs)).rstrip()), clean)


@pytest.mark.parametrize("between", ["", "\n", "\xef\xbb\xbf"])
def test_files_joined_with_their_headers(data, tmp_path, version, pack, clean, between):
    header, epochs = header_and_epochs(data, version)
    parts = [pack(header + "".join(epochs[start:stop])) for start, stop in ((0, 40), (39, 80), (80, 120))]
    assert_same(read_text(tmp_path, between.join(parts)), clean)


@pytest.mark.parametrize("chunk_bytes", [1000, 4099])
def test_any_size_of_chunk(data, tmp_path, version, pack, clean, chunk_bytes, monkeypatch):
    text = pack(with_events(version, *header_and_epochs(data, version))).replace("\n", "\r\n")
    monkeypatch.setattr(sources, "CHUNK_BYTES", chunk_bytes)
    assert_same(read_text(tmp_path, text), clean)


def small(version, types, rows, extra=""):
    """A file of one satellite, with an epoch for each of `rows`, or text that stands as it is."""
    text = record(f"{version:9.2f}           OBSERVATION DATA    M", "RINEX VERSION / TYPE") + types + extra
    text += record("", "END OF HEADER")
    for minute, row in enumerate(rows):
        if isinstance(row, str):
            text += row
        elif version < 3:
            fields = [" " * 16 if value is None else f"{value:14.3f}  " for value in row[1:]]
            text += f" 24  1 10  0 {minute:2}  0.0000000  0  1{row[0]}\n"
            text += "".join("".join(fields[at : at + 5]) + "\n" for at in range(0, len(fields), 5))
        else:
            text += f"> 2024 01 10 00 {minute:02}  0.0000000  0  1\n{row[0]}"
            text += "".join(f"{value:14.3f}  " for value in row[1:]) + "\n"
    return text


def types_2(names, count=None):
    return record(
        f"{count or len(names.split()):6}" + "".join(f"{n:>6}" for n in names.split()), "# / TYPES OF OBSERV"
    )


def types_3(system, names):
    return record(f"{system}  {len(names.split()):3} {names}", "SYS / # / OBS TYPES")


@pytest.mark.parametrize("written", [5, 6])
def test_a_header_that_counts_five_types_and_lists_six(tmp_path, written):
    rows = [("G01", 1, 2, 3, 4, 5, 6)[: written + 1]] * 3
    block = read_text(tmp_path, small(2.11, types_2("L1 L2 C1 P2 S1 S2", count=5), rows))
    assert block.phase_cycles.tolist() == [[1, 2]] * 3
    np.testing.assert_equal(block.cn0_dbhz[:, 1], 6 if written == 6 else np.nan)


def test_types_that_change_in_mid_file(tmp_path, pack):
    change = " " * 28 + "4  1\n" + types_2("S1 P2 C1 S2 L2 L1")
    text = small(2.11, types_2("L1 L2 C1 P2"), [("G01", 1, 2, 3, 4), change, ("G01", 9, 4, 3, 9, 2, 1)])
    old = read_text(tmp_path, pack(text))
    change = ">" + " " * 30 + "4  1\n" + types_3("G", "C2W L2W S1C C1C L1C")
    text = small(3.04, types_3("G", "L1C L2W C1C C2W"), [("G01", 1, 2, 3, 4), change, ("G01", 4, 2, 9, 3, 1)])
    for block in (old, read_text(tmp_path, pack(text))):
        assert (block.phase_cycles.tolist(), block.code_m.tolist()) == ([[1, 2]] * 2, [[3, 4]] * 2)


def test_p_and_c_codes_stand_in_for_each_other(tmp_path):
    rows = [("G01", 1, 2, 3, 4, 5, 6), ("G01", 1, 2, None, 4, None, 6)]
    assert read_text(tmp_path, small(2.11, types_2("L1 L2 C1 P1 P2 C2"), rows)).code_m.tolist() == [
        [3, 5],
        [4, 6],
    ]


@pytest.mark.parametrize(
    ("rinex", "written", "meant"),
    [
        (3.01, "2I", "2I"),
        (3.02, "1I", "2I"),
        (3.02, "1X", "2X"),
        (3.02, "2I", "2I"),
        (3.04, "1X", "1X"),
        (4, "1P", "1P"),
    ],
)
def test_beidou_band_1(tmp_path, rinex, written, meant):
    block = read_text(tmp_path, small(rinex, types_3("C", f"C{written} L{written}"), [("C11", 1, 2)]))
    assert block.signal.tolist() == [[SIGNAL_NUMBERS["C", meant]]]


def test_glonass_slots_above_24_and_their_channels(tmp_path):
    slots = record("  2 R27 -5 R03 12", "GLONASS SLOT / FRQ #")
    block = read_text(tmp_path, small(3.04, types_3("R", "C1C L1C"), [("R27", 1, 2), ("R03", 1, 2)], slots))
    assert (NAMES[block.satellite].tolist(), block.channel.tolist()) == (["R27", "R03"], [-5, 12])


def test_scale_factors(tmp_path):
    scales = record("G  100   1 L1C", "SYS / SCALE FACTOR") + record("E   10", "SYS / SCALE FACTOR")
    types = types_3("G", "C1C L1C") + types_3("E", "C1X L1X")
    block = read_text(tmp_path, small(3.04, types, [("G01", 500, 700), ("E01", 500, 700)], scales))
    assert (block.code_m[:, 0].tolist(), block.phase_cycles[:, 0].tolist()) == ([500, 50], [7, 70])


@pytest.mark.parametrize(("scale", "later_s"), [("GPS", 0), ("GAL", 0), ("BDT", 14), ("GLO", 18)])
def test_time_scales(tmp_path, scale, later_s):
    first = record(f"  2024     1    10     0     0    0.0000000     {scale}", "TIME OF FIRST OBS")
    block = read_text(tmp_path, small(3.04, types_3("G", "C1C L1C"), [("G01", 1, 2)], first))
    assert block.gps_ms[0] % 86_400_000 == 1000 * later_s


def test_a_power_failure_is_a_loss_of_lock(tmp_path):
    text = small(3.04, types_3("G", "C1C L1C"), [("G01", 1, 2)] * 2).replace(
        "01  0.0000000  0", "01  0.0000000  1"
    )
    assert read_text(tmp_path, text).lock[:, 0].tolist() == [0, 1]


def test_both_forms_of_bele_hold_the_same_phases(data):
    old, new = (read_observations(next(data.glob(f"bele_2024-010/{name}")))[1] for name in ("bele*", "BELE*"))
    old, new = (
        block[(block.satellite == NUMBERS["G03"]) & (block.gps_ms % 30_000 == 0)] for block in (old, new)
    )
    np.testing.assert_array_equal(old.gps_ms, new.gps_ms)
    assert np.nanmedian(np.abs(np.diff(old.phase_cycles[:, 0] - new.phase_cycles[:, 0]))) < 0.002


def test_flags_on_the_whole_first_epoch_of_a_file_are_no_loss_of_lock(tmp_path):
    text = small(3.04, types_3("G", "C1C L1C"), [("G01", 1, 2)] * 2).replace("2.000 ", "2.0001")
    assert read_text(tmp_path, text).lock[:, 0].tolist() == [0, 1]
