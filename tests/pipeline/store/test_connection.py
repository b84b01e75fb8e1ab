import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ionowatch.errors import InputError
from ionowatch.pipeline.store import connection, open_store
from tests.clickhouse_server import own_server
from tests.products.csv.days import hours, made_up_day


def refusal(dsn):
    with pytest.raises(InputError) as raised:
        open_store(str(dsn))
    assert "hunter2" not in str(raised.value)
    return str(raised.value)


@contextmanager
def web_server(status, body):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"] or 0))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *parts):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_without_chdb(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chdb", None)
    assert 'pip install "ionowatch[embedded]"' in refusal(tmp_path / "store")
    assert not list(tmp_path.iterdir())


def test_paths_that_cannot_be_a_store_are_left_as_they_are(tmp_path):
    (tmp_path / "thesis.tex").touch()
    assert "not a store" in refusal(tmp_path)
    assert "there is a file" in refusal(tmp_path / "thesis.tex")
    assert "there is a file" in refusal(tmp_path / "thesis.tex" / "store")
    assert "at the ?" in refusal(tmp_path / "why?")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


_HOLD = """
import sys
from ionowatch.pipeline.store import open_store
store = open_store(sys.argv[1])
print("open", flush=True)
sys.stdin.read()
"""


def test_a_folder_is_refused_while_another_process_has_it_and_free_once_that_is_killed(tmp_path, capfd):
    command = [sys.executable, "-c", _HOLD, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"open\n"
        assert "another process" in refusal(tmp_path)
        holder.kill()
    open_store(str(tmp_path)).close()
    assert capfd.readouterr().err == ""


def test_one_folder_at_a_time(tmp_path):
    with open_store(str(tmp_path / "one")):
        assert "another folder open" in refusal(tmp_path / "two")
    open_store(str(tmp_path / "two")).close()


def test_a_closed_port_and_a_silent_one(monkeypatch):
    monkeypatch.setattr(connection, "GREETING_TIMEOUT_S", 1)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{port.getsockname()[1]}"
        assert f"{place}/ionowatch: the server doesn't answer" in refusal(f"http://ana:hunter2@{place}")
        port.listen()
        assert "doesn't answer" in refusal(f"http://ana:hunter2@{place}")


def test_a_refused_login(server):
    scheme, _, place = server.partition("://")
    assert "refused the login" in refusal(f"{scheme}://nobody:hunter2@{place.rpartition('@')[2]}")


@pytest.mark.parametrize(
    ("scheme", "status", "body", "complaint"),
    [
        ("http", 200, b"<html>Welcome</html>", "not ClickHouse"),
        ("http", 200, b"", "not ClickHouse"),
        ("http", 404, b"Nothing here", "not ClickHouse"),
        ("http", 401, b"", "refused the login"),
        ("http", 400, b"Port 9000 is for clickhouse-client program", "HTTP port"),
        ("http", 500, b"No entry for ana:hunter2", "Check the address"),
        ("https", 200, b"", "use http://"),
    ],
)
def test_something_else_on_the_port(scheme, status, body, complaint):
    with web_server(status, body) as place:
        assert complaint in refusal(f"{scheme}://ana:hunter2@{place}")


def test_a_server_that_dies_during_the_run(tmp_path):
    with own_server(tmp_path) as url:
        store = open_store(url)
    with store, pytest.raises(InputError, match="doesn't answer"):
        store.write_day(made_up_day(hours(0, 1)))
