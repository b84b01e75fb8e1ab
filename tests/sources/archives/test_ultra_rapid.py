import gzip
import os
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ionowatch.config.model import check_template
from ionowatch.errors import InputError, InputWarning
from ionowatch.gnss.time import HOUR_MS, date_ms, format_time
from ionowatch.sources.archives import ultra_rapid
from ionowatch.sources.archives.ultra_rapid import fetch_latest

DAY_MS = date_ms(date(2023, 8, 20))  # the first of week 2276
NOW_MS = DAY_MS + 34 * HOUR_MS
NEWEST, SECOND, THIRD = "/2276/202323206.gz", "/2276/202323200.gz", "/2275/202323118.gz"


def sp3(start_hour):
    lines = ["#cP2023  8 20  6  0  0.00000000      48 ORBIT ITRF2 BHN TEST"]
    for hour in range(start_hour, start_hour + 48):
        time = format_time(DAY_MS + hour * HOUR_MS)
        lines.append(f"*  2023  8 {int(time[8:10]):2} {int(time[11:13]):2}  0  0.00000000")
        lines.append(f"PG01{26000:14.6f}{hour:14.6f}{0:14.6f}{0:14.6f}")
    return "\n".join([*lines, "EOF\n"]).encode()


def start_hour(orbits):
    return (orbits.precise["gps_ms"].min() - DAY_MS) // HOUR_MS


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.files.get(self.path, 404)
        if callable(answer):
            answer(self)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + answer)

    def log_message(self, *_):
        pass


@pytest.fixture
def archive(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.warnings = {}, [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.template = server.url + "/{week}/{year}{doy}{hour}.gz"
        server.folder = tmp_path / "orbits"
        server.fetch = lambda now_ms=NOW_MS: fetch_latest(
            server.template, now_ms, server.folder, server.warnings.append
        )
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_real_file_is_fetched_once(archive, data):
    archive.files[NEWEST] = (data / "formats/sp3/ESA0OPSULT_20232320600_02D_15M_ORB.SP3.gz").read_bytes()
    assert [start_hour(archive.fetch()) for _ in range(2)] == [6, 6]
    assert (archive.asked, archive.warnings) == ([NEWEST], [])


def test_an_issue_that_is_not_out_yet_is_no_fault_and_replaces_the_last_when_it_is(archive):
    archive.files[SECOND] = sp3(0)
    assert [start_hour(archive.fetch()) for _ in range(2)] == [0, 0]
    archive.files[NEWEST] = gzip.compress(sp3(6))
    assert start_hour(archive.fetch()) == 6
    assert (archive.asked, archive.warnings) == ([NEWEST, SECOND, NEWEST, NEWEST], [])
    assert len(list(archive.folder.iterdir())) == 1


def test_an_overdue_issue_is_told_and_the_last_week_is_tried(archive):
    archive.files[THIRD] = sp3(-6)
    with pytest.warns(InputWarning, match=f"{SECOND}: the server answers 404"):
        assert start_hour(fetch_latest(archive.template, NOW_MS, archive.folder)) == -6


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (b"<html>Sorry</html>", "error page"),
        (b"", "error page"),
        (gzip.compress(sp3(6))[:-30], "cut short"),
        (sp3(6)[:-4], "cut short"),
        (sp3(-48), "don't cover"),
        (b"x" * 2**21, "larger than"),
        (gzip.compress(b"x" * 2**21), "expands past"),
        (500, "answers 500"),
        (lambda handler: handler.rfile.read(), "timed out"),
        (lambda handler: None, "can't be reached"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_download_leaves_the_kept_file(archive, monkeypatch, answer, words):
    archive.files[SECOND] = sp3(0)
    archive.fetch()
    kept = list(archive.folder.iterdir())
    monkeypatch.setattr(ultra_rapid, "MAX_BYTES", 2**20)
    monkeypatch.setattr(ultra_rapid, "SILENCE_S", 0.1 if words == "timed out" else 30)
    archive.files[NEWEST] = answer
    assert start_hour(archive.fetch()) == 0
    assert [words in warning for warning in archive.warnings] == [True]
    assert list(archive.folder.iterdir()) == kept


def test_with_the_server_down_the_kept_file_serves_until_it_ends(archive):
    archive.files[NEWEST] = sp3(6)
    archive.fetch()
    archive.shutdown()
    archive.server_close()
    assert start_hour(archive.fetch(NOW_MS + 12 * HOUR_MS)) == 6
    assert "last until 2023-08-22T05:00:00" in archive.warnings[0]
    with pytest.raises(InputError, match=r"can't be reached.*no ultra-rapid orbits"):
        archive.fetch(NOW_MS + 24 * HOUR_MS)


def test_a_damaged_kept_file_is_fetched_again(archive):
    archive.files[NEWEST] = sp3(6)
    archive.fetch()
    next(archive.folder.iterdir()).write_bytes(b"")
    assert start_hour(archive.fetch()) == 6


def test_the_proxy_is_used(archive, monkeypatch):
    monkeypatch.setenv("http_proxy", archive.url)
    archive.files[archive.url + NEWEST] = sp3(6)  # only a proxy is asked for a whole URL
    assert start_hour(archive.fetch()) == 6


@pytest.mark.parametrize(
    "template",
    ["file:///{doy}{hour}", "http://h/{doy}", "http://h/{doy}{hour}{day}", "http://a:b@h/{doy}{hour}"],
)
def test_a_bad_template(template):
    with pytest.raises(InputError):
        check_template(template)
