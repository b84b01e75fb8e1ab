"""Tar bundles, and CRINEX 3.1."""

import gzip
import io
import tarfile

import pytest

from ionowatch.errors import InputError
from ionowatch.pipeline.ingest import sources, spools
from ionowatch.pipeline.ingest.decompress import CutShort
from ionowatch.pipeline.ingest.sources import InputFile
from tests.cli.conftest import cli, process  # noqa: F401, fixtures
from tests.pipeline.ingest.texts import assert_same, compact, header_and_epochs, read_text
from tests.sources.archives.servers import tarred, zipped

MEMBERS = {"a.txt": b"first\n" * 200, "../../b.txt": b"second\n", "/" + "long/" * 40 + "c.txt": b"third\n"}


@pytest.fixture
def unpacked(tmp_path):
    def call(content):
        (path := tmp_path / "bundle").write_bytes(content)
        return {each.names[0]: b"".join(each.chunks()) for each in InputFile(path).documents()}

    return call


@pytest.mark.parametrize(
    "pack",
    [
        tarred,
        lambda members: tarred(members, tarfile.GNU_FORMAT),
        lambda members: gzip.compress(tarred(members)),
        lambda members: tarred({name: gzip.compress(each) for name, each in members.items()}),
        lambda members: tarred({f"{n}.tgz": gzip.compress(tarred({n: each})) for n, each in members.items()}),
        lambda members: zipped({"day.tar": tarred({"hour.zip": zipped(members)})}),
        lambda members: b"".join(tarred({name: each}) for name, each in members.items()),
    ],
)
def test_each_nesting_gives_the_members_and_writes_nothing(unpacked, tmp_path, pack):
    assert unpacked(pack(MEMBERS)) == {name.rpartition("/")[2]: each for name, each in MEMBERS.items()}
    assert [each.name for each in tmp_path.rglob("*")] == ["bundle"]


def test_links_folders_and_hidden_files_are_passed_over(unpacked):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.DIRTYPE, tarfile.FIFOTYPE):
            entry = tarfile.TarInfo(kind.decode())
            entry.type, entry.linkname = kind, "elsewhere"
            archive.addfile(entry)
    assert unpacked(content.getvalue() + tarred({"._a": b"x", "a": b"y"})) == {"a": b"y"}


@pytest.mark.parametrize("size", [1000, 2048, 2100])
def test_a_cut_is_told_wherever_it_falls(unpacked, size):
    with pytest.raises(CutShort, match="the tar"):
        unpacked(tarred({"a": b"x" * 1200, "b": b"y"})[:size])


def test_a_damaged_header_is_an_error_and_the_files_before_it_are_used(process, data, tmp_path):  # noqa: F811
    case = data / "cases/tar-bundles"
    content = tarred(
        {name: (case / name).read_bytes() for name in ("nav.rnx.gz", "clean.crx.gz")} | {"z": b"z"}
    )
    (path := tmp_path / "a.tar").write_bytes(content.replace(b"z" + bytes(99), b"y" + bytes(99)))
    outcome = process(path)
    assert outcome.status == 1 and "the tar is cut short, damaged or empty" in outcome.err
    assert "107 rows" in outcome.out


def test_a_tar_has_the_limits_of_a_zip(unpacked, monkeypatch):
    monkeypatch.setattr(sources, "FREE_BYTES", 10**5)
    monkeypatch.setattr(sources, "MAX_MEMBERS", 3)
    deep = b"x"
    for _ in range(sources.MAX_LAYERS + 1):
        deep = tarred({"a": deep})
    for content, cause in (
        (gzip.compress(tarred({"a": bytes(10**7)})), "expands past its limit"),
        (tarred({"a.gz": gzip.compress(bytes(10**7))}), "expands past its limit"),
        (tarred(dict.fromkeys("abcd", b"x")), "over 3 files"),
    ):
        with pytest.raises(InputError, match=cause):
            unpacked(content)
    monkeypatch.setattr(sources, "MAX_MEMBERS", 100)
    with pytest.raises(InputError, match="layers deep"):
        unpacked(deep)


def test_a_packed_tar_is_unpacked_once_for_all_its_members(unpacked, monkeypatch):
    made, make = [], spools._Spool
    monkeypatch.setattr(spools, "_Spool", lambda chunks: made.append(1) or make(chunks))
    assert len(unpacked(gzip.compress(tarred({str(number): b"x" for number in range(96)})))) == 96
    assert len(made) == 1


def test_the_real_bundles_give_the_rows_of_their_files(cli, data, tmp_path):  # noqa: F811
    case, found = data / "cases/tar-bundles", []
    for files in (
        ["clean.crx.gz", "nav.rnx.gz"],
        [*case.glob("*.crx.tar"), "nav.rnx.gz"],
        ["nav-then-obs.tar.gz"],
    ):
        outcome = cli("process", *(case / each for each in files), "--out", out := tmp_path / str(len(found)))
        assert outcome.status == 0 and "warning" not in outcome.err
        found.append((out / "TLSE/2024-01-01.csv").read_text())
    assert len(set(found)) == 1 and found[0].count("\n") > 100


@pytest.mark.parametrize("clock", ["", "3&-123456"])
def test_crinex_3_1_has_picoseconds_after_the_clock(data, tmp_path, clock):
    header, epochs = header_and_epochs(data, 3, 6)
    lines = compact(header + "".join(epochs)).split("\n")
    clean, at = read_text(tmp_path, "\n".join(lines)), next(n for n, it in enumerate(lines) if it[:1] == ">")
    # Each is the change from the one before, as text.
    for epoch, change in zip(epochs, ["12345", "   67", "", "9  &", "&&&&&", "00001"], strict=True):
        lines[at + 1] = f"{clock} {change}".rstrip()
        at += 1 + epoch.count("\n")
    assert_same(read_text(tmp_path, "\n".join(["3.1" + lines[0][3:], *lines[1:]])), clean)
