"""One file at a time, over HTTP and FTP."""

import gzip
import random
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import ncompress
import pytest

from ionowatch.sources.archives import fetcher as fetching
from ionowatch.sources.archives import hosts, http
from ionowatch.sources.archives.content import check_observations, check_orbits
from ionowatch.sources.archives.fetcher import Fetcher, Remote
from ionowatch.sources.archives.hosts import GivenUp, Host
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.transfer import Absent, BadContent, TransferFault, Transient, request
from tests.sources.archives.servers import DAY, ERROR_PAGE, GPS_NAV, dead_port, excerpt, http_site, zipped

CONTENT = random.Random(1).randbytes(200_000)


def any_content(path):
    pass


@pytest.fixture
def connect(tmp_path):
    """Gives a Fetcher, and a function that makes a Remote of a path."""
    with ExitStack() as stack:

        def open_at(url, login=None, connections=3):
            archive = Archive("networks", "net", "NET", f"{url}/", {}, connections, login)
            fetcher = stack.enter_context(closing(Fetcher(tmp_path / "cache", [archive])))
            return fetcher, partial(Remote, archive)

        yield open_at


def test_a_download_resumes_where_it_was_cut_and_is_made_once(site, connect, tmp_path):
    site.put("a/b c", CONTENT)
    site.faults["a/b c"] = ["cut", "hang up", "cut"]
    fetcher, remote = connect(site.url)
    for _ in range(2):
        place = fetcher.fetch(remote("a/b c"), any_content)
        assert place.read_bytes() == CONTENT
    assert place == tmp_path / "cache/format-1/networks/net/a/b c"
    assert [start for _, start in site.sent] == [0, 100_000, 150_000]
    assert (fetcher.files, fetcher.bytes) == (1, len(CONTENT))


def test_tries_that_make_headway_never_run_out(site, connect):
    site.put("a", CONTENT)
    site.faults["a"] = ["cut"] * (2 * hosts.TRIES)
    fetcher, remote = connect(site.url)
    assert fetcher.fetch(remote("a"), any_content).read_bytes() == CONTENT


@pytest.mark.parametrize("then", [CONTENT, CONTENT[::-1] + b"!", CONTENT[:50]], ids=["same", "new", "short"])
def test_the_next_run_resumes_only_the_same_file(site, connect, then):
    site.put("a", CONTENT)
    site.faults["a"] = ["cut"] + ["hang up"] * (hosts.TRIES - 1)
    fetcher, remote = connect(site.url)
    with pytest.raises(Transient):
        fetcher.fetch(remote("a"), any_content)
    assert not fetcher.has(remote("a")) and fetcher.cached_names(remote("")) == []
    if then != CONTENT:
        site.put("a", then)
    assert connect(site.url)[0].fetch(remote("a"), any_content).read_bytes() == then
    assert site.sent[-1] == ("a", 100_000 if then == CONTENT else 0)


def test_a_server_that_cannot_resume_sends_it_all_again(web, connect):
    web.put("a", CONTENT)
    web.faults["a"] = ["cut", 503, "no ranges"]
    fetcher, remote = connect(web.url)
    assert fetcher.fetch(remote("a"), any_content).read_bytes() == CONTENT


def test_a_missing_file_or_folder_is_no_fault_of_the_server(site, connect):
    site.put("day/a", CONTENT)
    fetcher, remote = connect(site.url)
    for attempt in (fetcher.probe, partial(fetcher.fetch, check=any_content)):
        with pytest.raises(Absent):
            attempt(remote("day/b"))
    with pytest.raises(Absent):
        fetcher.names(remote("night/"))
    assert fetcher.names(remote("day/")) == ["a"]
    assert fetcher.names(remote("")) == ["day"] and not fetcher.given_up and site.logins <= 1


def test_no_name_in_a_listing_leads_out_of_its_folder(web, connect):
    links = ["../x", "..%2F..%2Fx", "%2e%2e", "/etc/x", "a%5C..%5Cb", "C:x", ".hidden", "a%0D%0Ab", "a%00"]
    links += ["sub/x", "http://[", "x" * 300, "good.zip", f"{web.url}/day/whole.zip", "/day/rooted.zip"]
    web.faults["day/"] = ["".join(f"<a href='{link}'>x</a>" for link in links).encode()]
    fetcher, remote = connect(web.url)
    assert fetcher.names(remote("day/")) == ["good.zip", "rooted.zip", "whole.zip"]


def test_an_error_page_is_not_an_empty_listing(web, connect):
    web.faults["day/"] = [ERROR_PAGE] * 2
    fetcher, remote = connect(web.url)
    with pytest.raises(BadContent, match="not a listing"):
        fetcher.names(remote("day/"))


def test_a_file_or_listing_past_its_limit_is_refused(site, connect, monkeypatch):
    monkeypatch.setattr(fetching, "MAX_BYTES", 2**17)
    monkeypatch.setattr(http, "MAX_LISTING_BYTES", 2)
    site.put("large", CONTENT)
    fetcher, remote = connect(site.url)
    with pytest.raises(BadContent, match=r"larger than 0\.125 MiB"):
        fetcher.fetch(remote("large"), any_content)
    with pytest.raises(TransferFault, match="the listing is larger"):
        fetcher.names(remote(""))
    assert fetcher.bytes == 0


PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "Z": ncompress.compress,
    "zip": lambda text: zipped({"bele0101.24o": text, "readme.txt": "hello"}),
}


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
def test_an_error_page_or_a_cut_file_is_never_cached(web, connect, data, pack):
    web.put("a", whole := pack(excerpt(data)))
    fetcher, remote = connect(web.url)
    for fault, words in [
        (ERROR_PAGE, "may be an error page"),
        (pack(ERROR_PAGE), "may be an error page"),
        (b"", "may be an error page"),
        ("cut with no length", "cut short"),
        (whole[:-10], "cut short"),
    ]:
        web.faults["a"] = [fault] * 2
        with pytest.raises(BadContent, match=words):
            fetcher.fetch(remote("a"), check_observations)
        assert not fetcher.has(remote("a"))
    web.faults["a"] = [ERROR_PAGE]
    assert fetcher.fetch(remote("a"), check_observations).read_bytes() == whole


def test_orbits_must_be_whole_and_of_their_day(data, tmp_path):
    check_orbits(DAY, data / GPS_NAV)
    with pytest.raises(BadContent, match="no orbits of 2024-01-20"):
        check_orbits(DAY.replace(day=20), data / GPS_NAV)
    lines = (data / "iberia_2008-148/igs14812.sp3").read_bytes().splitlines(keepends=True)
    (tmp_path / "cut").write_bytes(b"".join(lines[:1000]))
    with pytest.raises(BadContent, match="cut short"):
        check_orbits(DAY.replace(2008, 5, 27), tmp_path / "cut")


def test_a_host_gets_only_its_few_connections(web, connect):
    open_now, counts, together = set(), [], threading.Barrier(2, timeout=60)

    def in_pairs(path):
        open_now.add(path)
        together.wait()
        counts.append(len(open_now))
        together.wait()
        open_now.remove(path)

    for name in "abcdefgh":
        web.put(name, CONTENT)
    fetcher, remote = connect(web.url, connections=2)
    fetcher.names(remote(""))
    web.before_sending = in_pairs
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda name: fetcher.fetch(remote(name), any_content), "abcdefgh"))
    assert counts == [2] * 8


def test_runs_that_share_a_cache_fetch_a_file_once(site, connect):
    site.put("a", CONTENT)
    with ThreadPoolExecutor(4) as threads:
        runs = [connect(site.url) for _ in range(4)]
        places = list(threads.map(lambda run: run[0].fetch(run[1]("a"), any_content), runs))
    assert site.sent == [("a", 0)] and places[0].read_bytes() == CONTENT


def test_pauses_double_and_heed_retry_after_up_to_a_limit(web, monkeypatch):
    monkeypatch.setattr(hosts, "FIRST_PAUSE_S", 1)
    monkeypatch.setattr(hosts, "LONGEST_PAUSE_S", 6)
    web.faults["a"], pauses_s, stopped = (
        [404, "hang up", "hang up", "hang up", 429, 500],
        [],
        threading.Event(),
    )
    stopped.wait = pauses_s.append
    host = Host(threading.Semaphore(), stopped)

    def get(silence_s):
        with request(f"{web.url}/a", silence_s):
            pass

    with pytest.raises(Absent):
        host.ask(get)
    with pytest.raises(Transient, match="answers 500"):
        host.ask(get)
    web.faults["a"] = [429]
    with pytest.raises(Absent):
        host.ask(get)
    assert pauses_s == [1, 2, 4, 6, 6]


def test_a_server_that_keeps_failing_is_left_alone(web, connect):
    fetcher, remote = connect(web.url)
    for name in "abcdef":
        web.faults[name] = [503] * 9
        with pytest.raises(TransferFault, match="answers 503"):
            fetcher.probe(remote(name))
    assert len(web.asked) == 3 * hosts.TRIES and fetcher.given_up


@pytest.mark.parametrize("scheme", ["http", "ftp"])
@pytest.mark.parametrize(("listening", "words", "calls"), [(False, "refused", 2), (True, "timed out", 1)])
def test_an_unreachable_server_is_given_up_at_once(connect, monkeypatch, scheme, listening, words, calls):
    monkeypatch.setattr(hosts, "FIRST_SILENCE_S", 0.05 if listening else 60)
    made, look_up = [], socket.getaddrinfo
    monkeypatch.setattr("socket.getaddrinfo", lambda *where: made.append(where) or look_up(*where))
    with dead_port(listening) as port:
        fetcher, remote = connect(f"{scheme}://127.0.0.1:{port}")
        for name in "abc":
            with pytest.raises(GivenUp, match=f"can't be reached .*{words}"):
                fetcher.probe(remote(name))
    assert len(made) == calls


def test_a_wrong_password_is_sent_once(serving, connect, tmp_path):
    with serving(tmp_path / "site", ("ana", "senha çã")) as site, ThreadPoolExecutor(3) as threads:
        site.put("a", CONTENT)
        fetcher, remote = connect(site.url, ("ana", "in Latin-1: \udce7"))
        tries = [threads.submit(fetcher.probe, remote(name)) for name in "abc"]
        assert all(each.exception().login_refused for each in tries) and site.logins == 1
        fetcher, remote = connect(site.url, ("ana", "senha çã"))
        assert fetcher.fetch(remote("a"), any_content).read_bytes() == CONTENT


def test_a_password_does_not_follow_a_redirect(web, connect, tmp_path):
    web.put("there", CONTENT)
    with http_site(tmp_path / "first", ("ana", "secret")) as first:
        first.faults["a"] = [f"{web.url}/there"]
        fetcher, remote = connect(first.url, ("ana", "secret"))
        assert fetcher.fetch(remote("a"), any_content).read_bytes() == CONTENT
    assert web.asked == [("GET", "/there", None)]


def test_a_certificate_is_checked(secure, connect, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    fetcher, remote = connect(secure.url)
    with pytest.raises(GivenUp, match="certificate is not trusted"):
        fetcher.probe(remote("a"))


def test_the_proxy_variables_are_honoured(site, web, connect, monkeypatch):
    for name in "ab":
        site.put(name, b"direct")
        web.put(name, b"proxied")
    monkeypatch.setenv(f"{site.url.partition(':')[0]}_proxy", web.url)
    fetcher, remote = connect(site.url)
    assert fetcher.fetch(remote("a"), any_content).read_bytes() == b"proxied"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert connect(site.url)[0].fetch(remote("b"), any_content).read_bytes() == b"direct"
    assert web.asked == [("GET", f"{site.url}/a", None)]


def test_https_goes_through_its_proxy(secure, web, connect, monkeypatch):
    """`web` refuses to make a tunnel, which shows that it was asked."""
    secure.put("a", CONTENT)
    monkeypatch.setenv("HTTPS_PROXY", web.url.replace("//", "//ana:secret@"))
    fetcher, remote = connect(secure.url)
    with pytest.raises(GivenUp, match="proxy") as caught:
        fetcher.probe(remote("a"))
    assert not secure.asked and "secret" not in str(caught.value)
