"""A damaged file gives what is sound in it, and a warning with the file and line."""

import bz2
import gzip
import io
import random
import re
import zipfile
from contextlib import suppress

import ncompress
import numpy as np
import pytest

from ionowatch import InputError
from tests.pipeline.ingest.texts import assert_same, compact, header_and_epochs, read_text


def zipped(content, method=zipfile.ZIP_DEFLATED, name="inner"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture(
    params=[(2, str), (3, str), (2, compact), (3, compact)], ids=["2", "3", "compact 1", "compact 3"]
)
def text(data, request):
    version, pack = request.param
    header, epochs = header_and_epochs(data, version)
    return pack(header + "".join(epochs))


def epochs(block):
    return len(np.unique(block.gps_ms))


def test_a_cut_anywhere_gives_the_epochs_before_it(tmp_path, text):
    clean, cuts = read_text(tmp_path, text), random.Random(1).sample(range(len(text) // 4, len(text)), 25)
    for cut in cuts:
        warnings = []
        found = read_text(tmp_path, text[:cut], warnings.append)
        assert abs(epochs(found) - 120 * cut / len(text)) < 8
        # Fields that the cut took from the last satellite look as if they were never written.
        last_ms = found.gps_ms[-1]
        assert_same(found[found.gps_ms < last_ms], clean[clean.gps_ms < last_ms])
        phases, whole = found.phase_cycles, clean.phase_cycles[: len(found)]
        assert ((phases == whole) | np.isnan(phases)).all()
        for warning in warnings:
            line = int(re.match(rf"{tmp_path / 'file'}, line (\d+): ", warning)[1])
            assert abs(line - (text[:cut].count("\n") + 1)) <= 3
        assert warnings or epochs(read_text(tmp_path, text[: cut + 300], warnings.append)) == epochs(found)


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, ncompress.compress, zipped, lambda raw: bz2.compress(raw, 1)],
    ids=["gz", "Z", "zip", "bz2"],
)
def test_a_cut_archive_gives_the_epochs_before_the_cut(tmp_path, text, pack):
    clean, packed, warnings = read_text(tmp_path, text), pack(text.encode("latin-1")), []
    found = read_text(tmp_path, packed[: len(packed) * 9 // 10], warnings.append)
    assert 40 < epochs(found) < 120
    assert_same(found, clean[: len(found)])
    assert len(warnings) == 1
    assert re.search(r"file(/inner)?, line \d+: ", warnings[0])


@pytest.mark.parametrize(
    "noise", ["@#$ garbage \0\xff", "x" * 200_000, "12.5 13.25 14"], ids=["noise", "endless", "numbers"]
)
def test_a_damaged_line_costs_as_little_as_the_format_allows(tmp_path, text, noise):
    clean, lines, warnings = read_text(tmp_path, text), text.split("\n"), []
    lines[len(lines) // 2] = noise
    found = read_text(tmp_path, "\n".join(lines), warnings.append)
    assert len(warnings) == 1
    assert f"line {len(lines) // 2 + 1}: " in warnings[0]
    assert_same(found, clean[np.isin(clean.gps_ms, found.gps_ms)])
    assert epochs(found) == 119 or ("CRINEX" in lines[0] and 55 < epochs(found) < 65)


def test_a_compact_file_resumes_at_an_epoch_written_in_full(data, tmp_path):
    header, parts = header_and_epochs(data, 3)
    first, second = (compact(header + "".join(half)) for half in (parts[:60], parts[60:]))
    text, warnings = first[:-20_000] + "???\n" + second.partition("END OF HEADER")[2].partition("\n")[2], []
    found, clean = read_text(tmp_path, text, warnings.append), read_text(tmp_path, header + "".join(parts))
    assert_same(found, clean[np.isin(clean.gps_ms, found.gps_ms)])
    assert (len(warnings), found.gps_ms[-1], epochs(found) > 100) == (1, clean.gps_ms[-1], True)


def test_nothing_is_trusted_after_damage_in_a_gzip(tmp_path, text):
    packed, warnings = bytearray(gzip.compress(text.encode("latin-1"), mtime=0)), []
    packed[len(packed) // 2 : len(packed) // 2 + 50] = bytes(50)
    found, clean = read_text(tmp_path, bytes(packed), warnings.append), read_text(tmp_path, text)
    assert len(warnings) == 1
    assert 45 < epochs(found) < 70
    assert_same(found[:-45], clean[: len(found) - 45])


def test_a_wild_date_costs_only_its_epoch(data, tmp_path):
    header, parts = header_and_epochs(data, 3)
    for year in ("2034", "2014"):
        warnings, text = (
            [],
            header + "".join(parts[:50]) + parts[50].replace("2024", year, 1) + "".join(parts[51:]),
        )
        found = read_text(tmp_path, text, warnings.append)
        assert_same(found, read_text(tmp_path, header + "".join(parts[:50] + parts[51:])))
        assert len(warnings) == 1
        assert "out of order" in warnings[0]


def test_another_station_joined_on_is_not_mixed_in(data, tmp_path):
    header, parts = header_and_epochs(data, 3)
    text, warnings = header + "".join(parts[:60]) + header.replace("BELE", "BRAZ") + "".join(parts[60:]), []
    assert epochs(read_text(tmp_path, text, warnings.append)) == 60
    assert "another kind or station" in warnings[0]


def test_random_damage_raises_nothing_but_input_errors(tmp_path, text):
    generator, raw, read = random.Random(2), text.encode("latin-1")[:60_000], 0
    for _ in range(60):
        damaged = bytearray(raw)
        for _ in range(generator.choice([1, 5, 50])):
            at = generator.randrange(generator.choice([3000, len(damaged)]))
            damaged[at : at + generator.randrange(4)] = generator.choices(
                b"0123456789 &>-.\n\xff", k=generator.randrange(4)
            )
        with suppress(InputError):
            found = read_text(tmp_path, bytes(damaged), lambda warning: None)
            read += 1
            assert found is None or (np.diff(found.gps_ms * 1000 + found.satellite) > 0).all()
    assert read > 30


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"<!DOCTYPE html><html>Not found</html>", "a web page"),
        (bytes(range(256)) * 50, "the format is unknown"),
        (b"\x1f\x8b\x08\0", "ends early"),
        (b"\x1f\x9d\xff\xff\xff\xff", "damaged"),
        (b"     2.11           OBSERVATION DATA".ljust(60) + b"RINEX VERSION / TYPE\n", "no END OF HEADER"),
        (
            b"     9.00           O".ljust(60) + b"RINEX VERSION / TYPE\n" + b" " * 60 + b"END OF HEADER\n",
            "version is 9",
        ),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_why(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, content)


def test_a_run_of_wild_dates_costs_only_its_epochs(data, tmp_path):
    header, parts = header_and_epochs(data, 3)
    wild = "".join(part.replace("2024", "2034", 1) for part in parts[50:55])
    found = read_text(tmp_path, header + "".join(parts[:50]) + wild + "".join(parts[55:]), lambda _: None)
    assert_same(found, read_text(tmp_path, header + "".join(parts[:50] + parts[55:])))


def test_a_file_joined_on_to_one_that_was_cut(data, tmp_path, text):
    pack, version = compact if "CRINEX" in text[:80] else str, 2 if "# / TYPES" in text else 3
    (header, parts), warnings = header_and_epochs(data, version), []
    first, second = (pack(header + "".join(half)) for half in (parts[:60], parts[60:]))
    assert epochs(read_text(tmp_path, first[:-1010] + second, warnings.append)) == 119
    assert len(warnings) == 1
