import bz2
import gzip
import io
import random
import threading
import zipfile

import ncompress
import pytest

from ionowatch import InputError
from ionowatch.pipeline.ingest import sources
from ionowatch.pipeline.ingest.decompress import CutShort
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.names import station_name
from ionowatch.pipeline.ingest.sources import InputFile, files_in
from tests.pipeline.ingest.test_damage import zipped

CONTENT = random.Random(0).randbytes(600_000).hex().encode()
PACKERS = {
    "gz": lambda raw: gzip.compress(raw, 1),
    "Z": ncompress.compress,
    "bz2": bz2.compress,
    "zip": zipped,
    "stored zip": lambda raw: zipped(raw, zipfile.ZIP_STORED),
    "bzip2 zip": lambda raw: zipped(raw, zipfile.ZIP_BZIP2),
    "Z in zip in zip": lambda raw: zipped(zipped(ncompress.compress(raw))),
    "zip in gz": lambda raw: gzip.compress(zipped(raw), 1),
    "joined gz": lambda raw: gzip.compress(raw[:999], 1) + gzip.compress(raw[999:], 1) + bytes(100),
    "joined bz2": lambda raw: bz2.compress(raw[:999]) + bz2.compress(raw[999:]),
}


def unpacked(folder, packed):
    (folder / "file").write_bytes(packed)
    return [b"".join(source.chunks()) for source in InputFile(folder / "file").documents()]


@pytest.mark.parametrize("form", PACKERS)
def test_packing_is_recognised_by_content(tmp_path, form):
    assert unpacked(tmp_path, PACKERS[form](CONTENT)) == [CONTENT]


@pytest.mark.parametrize("form", PACKERS)
def test_a_held_document_is_not_unpacked_again(tmp_path, form):
    (tmp_path / "file").write_bytes(PACKERS[form](CONTENT))
    (source,) = InputFile(tmp_path / "file").documents()
    held = source.held()
    (tmp_path / "file").unlink()
    assert held.damage is None
    assert b"".join(held.chunks()) == CONTENT


@pytest.mark.parametrize(("noise_bytes", "unpackings"), [(20, 1), (0, 2)])
def test_only_a_file_that_expands_unusually_is_unpacked_twice(tmp_path, monkeypatch, noise_bytes, unpackings):
    chance, opened, chunks = random.Random(0), [], InputFile.chunks
    text = "".join(f"{chance.randbytes(noise_bytes).hex():79}\n" for _ in range(80_000))
    (tmp_path / "file").write_bytes(PACKERS["gz"](text.encode()))
    monkeypatch.setattr(InputFile, "chunks", lambda source: opened.append(source) or chunks(source))
    with Lines(InputFile(tmp_path / "file"), pytest.fail) as lines:
        while lines.more():
            lines.at = len(lines)
        assert (lines.number(lines.at), len(opened)) == (80_001, unpackings)


def test_a_large_or_damaged_document_is_not_held(tmp_path, monkeypatch):
    (tmp_path / "cut").write_bytes(PACKERS["gz"](CONTENT)[:-999])
    (tmp_path / "large").write_bytes(PACKERS["gz"](CONTENT))
    cut = InputFile(tmp_path / "cut").held()
    assert not cut.content and isinstance(cut.damage, CutShort)
    monkeypatch.setattr(sources, "MAX_HELD_CHUNKS", 2)
    large = InputFile(tmp_path / "large").held()
    assert not large.content and b"".join(large.chunks()) == CONTENT


@pytest.mark.parametrize("form", ["gz", "Z", "bz2", "zip", "zip in gz"])
def test_expansion_past_the_limit_is_refused(tmp_path, form, monkeypatch):
    monkeypatch.setattr(sources, "FREE_BYTES", 2**20)
    with pytest.raises(InputError, match=r"expands past its limit of [\d.]+ MiB"):
        unpacked(tmp_path, PACKERS[form](bytes(2**23)))


def test_members_share_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "FREE_BYTES", 2**22)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(10):
            archive.writestr(f"{number}", bytes(2**20))
    with pytest.raises(InputError, match="expands past"):
        unpacked(tmp_path, buffer.getvalue())


def test_the_limits_are_above_a_day_at_one_hertz():
    day_bytes = 86_400 * 60 * (3 + 16 * 24)  # 60 satellites with 24 types each
    assert day_bytes < sources.MAX_BYTES


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_nesting_past_the_limit_is_refused(tmp_path, pack):
    packed = b"text"
    for _ in range(sources.MAX_LAYERS):
        packed = pack(packed)
    assert unpacked(tmp_path, packed) == [b"text"]
    with pytest.raises(InputError, match="over 5 layers deep"):
        unpacked(tmp_path, pack(packed))


def test_a_zip_of_too_many_files_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_MEMBERS", 3)
    with zipfile.ZipFile(tmp_path / "many", "w") as archive:
        for number in range(4):
            archive.writestr(f"{number}", "")
    with pytest.raises(InputError, match="over 3 files"):
        InputFile(tmp_path / "many").documents()


def test_what_macos_adds_to_a_zip_is_passed_over(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("day/", "day/bele0100.24o", "__MACOSX/day/._bele0100.24o", "day/.DS_Store"):
            archive.writestr(name, "")
    assert [source.names for source in InputFile(tmp_path / "a.zip").documents()] == [
        ["bele0100.24o", "a.zip"]
    ]


def test_a_reader_that_stops_early_leaves_no_thread(tmp_path):
    (tmp_path / "file").write_bytes(ncompress.compress(CONTENT * 4))
    before, chunks = threading.active_count(), InputFile(tmp_path / "file").chunks()
    assert CONTENT.startswith(next(chunks))
    chunks.close()
    assert threading.active_count() == before


def test_a_folder_that_links_to_itself_is_walked_once(tmp_path):
    (tmp_path / "a").touch()
    (tmp_path / ".hidden").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert list(files_in(tmp_path)) == [tmp_path / "a"]


@pytest.mark.parametrize(
    ("files", "marker", "name"),
    [
        (["bele0100.24d.gz"], "Belem", "BELE"),
        (["BELE0100.24O"], "Belem", "BELE"),
        (["bele010a15.24o"], "Belem", "BELE"),
        (["bele00bra_r_20240100000_01d_30s_mo.crx"], "x", "BELE"),
        (["obs", "bele0101.zip"], "x", "BELE"),
        (["data.rnx"], "ESBC00DNK", "ESBC"),
        (["data.rnx"], "São Luís 2", "SAO_LUIS_2"),
        (["data.rnx"], "../../etc/x", "ETC_X"),
        (["data.rnx"], "=cmd|' /C calc'!A0", "CMD_C_CALC_A0"),
        (["data.rnx"], "-1+1", "1_1"),
        (["data.rnx"], "..", "DATA"),
        (["data.rnx"], "nul", "NUL_"),
        (["@.rnx"], "", "UNNAMED"),
    ],
)
def test_station_names(files, marker, name):
    assert station_name(files, marker) == name
