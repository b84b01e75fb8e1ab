"""The cache's limit, and `ionowatch cache`."""

import os
import shutil
import time
from contextlib import closing

import pytest

from ionowatch.sources.archives import cache
from tests.sources.archives.servers import DAY, GPS_NAV, packed_excerpt, rbmc_path
from tests.sources.archives.test_process import stations


@pytest.fixture
def filled(tmp_path):
    """Files of 1 MB, last used 1 to 4 days ago, beside things that are no downloads."""
    for name in ("mine.txt", "format-1/stored/x/BELE/2024-01-10"):
        (tmp_path / "cache" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "cache" / name).write_text("kept")
    for days in range(1, 5):
        (path := tmp_path / f"cache/format-1/networks/old/{days}/{days}.gz").parent.mkdir(parents=True)
        path.write_bytes(bytes(10**6))
        path.with_name(f".{path.name}.source").touch()
        os.utime(path, (time.time() - days * 86_400 + 60, 0))
    return tmp_path / "cache"


def left(folder):
    return sorted(path.name for path in folder.glob("format-1/networks/old/*"))


def test_the_command_shows_and_prunes(cli, filled):
    shown = cli("cache", "--cache", filled, "--cache-limit", "2.5MB").out
    assert (
        "networks/old" in shown
        and "holds 4.0 MB, and its limit is 2.5 MB" in shown
        and len(left(filled)) == 4
    )
    assert "Deleted 1 file," in cli("cache", "--cache", filled, "--prune", "--unused-days", 3).out
    assert "holds 2.0 MB" in cli("cache", "--cache", filled, "--prune", "--cache-limit", "2.5MB").out
    assert left(filled) == ["1", "2"]
    cli("cache", "--cache", filled, "--prune", "--cache-limit", 0)
    assert [path.read_text() for path in filled.rglob("*") if path.is_file()] == ["kept", "kept"]


@pytest.mark.parametrize(
    "flags", ["--cache-limit 20", "--cache-limit -1GB", "--unused-days 3", "--prune --unused-days x"]
)
def test_a_wrong_flag_deletes_nothing(cli, filled, flags):
    assert cli("cache", "--cache", filled, *flags.split()).status == 2 and len(left(filled)) == 4


def test_what_a_run_uses_is_safe_from_others(cli, filled):
    with closing(cache.CacheKeeper(filled, None)) as keeper:
        keeper.need(filled.glob("format-1/networks/old/4/*.gz"))
        assert "still going" in cli("cache", "--cache", filled, "--prune", "--cache-limit", 0).out
        assert [file.path.name for file in cache.cached_files(filled)] == ["4.gz"]
    (filled / "format-1/runs/killed").touch()
    cli("cache", "--cache", filled, "--prune", "--cache-limit", 0)
    assert not left(filled)


def test_the_usual_limit_spares_an_older_cache_and_the_disk(filled, monkeypatch):
    monkeypatch.setattr(cache, "USUAL_LIMIT_BYTES", 10**6)
    cache.CacheKeeper(filled, None).close()
    assert len(left(filled)) == 4 and cache.limit_of(filled, None, 9 * 10**6) == 4 * 10**6
    disk = shutil.disk_usage(filled)._replace(total=10**8, free=6 * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    assert cache.limit_of(filled, 10**12, 4 * 10**6) == 5 * 10**6


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_larger_than_the_limit_loses_nothing_and_stays_near_it(run, rbmc, data, filled, tmp_path, jobs):
    content, sizes = packed_excerpt(data), []
    for number in range(12):
        rbmc.put(rbmc_path(f"S{number:03d}"), content)
    rbmc.before_sending = lambda _: sizes.append(sum(file.size for file in cache.cached_files(filled)))
    limit = (data / GPS_NAV).stat().st_size + 3 * len(content)
    outcome = run(
        "--network", "rbmc", "--from", DAY, more=f'[downloads]\ncache_limit = "{limit}B"', jobs=jobs
    )
    assert outcome.status == 0 and len(stations(tmp_path)) == 14 and "were deleted" in outcome.err
    # Each connection may have begun one more file.
    assert max(sizes[1:]) <= limit + 3 * len(content) and len(rbmc.sent) == 15
    assert sum(file.size for file in cache.cached_files(filled)) <= limit and not left(filled)
