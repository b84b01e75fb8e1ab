"""Archives on loopback, over HTTP, HTTPS and FTP, that fail on request."""

import base64
import gzip
import http.server
import io
import socket
import tarfile
import threading
import zipfile
import zlib
from collections import defaultdict
from contextlib import contextmanager, suppress
from datetime import date
from urllib.parse import quote, unquote, urlsplit

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from tests.pipeline.ingest.texts import compact, header_and_epochs

ERROR_PAGE = b"<html><head><title>Portal</title></head><body>Service under maintenance</body></html>\n"
BROADCAST = "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
GPS_NAV = "bele_2024-010/brdc0100.24n.gz"
DAY = date(2024, 1, 10)

# Where each packaged layout starts, as on the real hosts.
BASES = {
    "networks.rbmc": "informacoes_sobre_posicionamento_geodesico/rbmc",
    "networks.rbmc-1s": "informacoes_sobre_posicionamento_geodesico/rbmc",
    "networks.igs": "root_ftp/IGS/obs",
    "orbit_archives.esa": "products/gnss-products",
    "orbit_archives.code": "download/CODE_MGEX/CODE",
    "orbit_archives.igs": "root_ftp/IGS",
    "bias_archives.code": "download/CODE",
    "bias_archives.cas": "pub/product/bias",
}
RBMC, IGS, ESA = BASES["networks.rbmc"], BASES["orbit_archives.igs"], BASES["orbit_archives.esa"]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(members, form=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w", format=form) as archive:
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(member)
            archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


def excerpt(data, start=0, stop=40, version=3):
    """Some of BELE's epochs on DAY."""
    header, epochs = header_and_epochs(data, version, 400)
    return (header + "".join(epochs[start:stop])).encode("latin-1")


def packed_excerpt(data, start=0, stop=40):
    return gzip.compress(compact(excerpt(data, start, stop).decode("latin-1")).encode("latin-1"), mtime=0)


def rbmc_path(station, day=DAY):
    return f"{RBMC}/dados_RINEX3/{day:%Y/%j}/{station}00BRA_R_{day:%Y%j}0000_01D_15S_MO.crx.gz"


def broadcast_path(day=DAY):
    return f"{IGS}/BRDC/{day:%Y/%j}/BRDC00IGS_R_{day:%Y%j}0000_01D_MN.rnx.gz"


class Site:
    """Serves a folder. `faults` has, by path, what to do to the next requests for it."""

    def __init__(self, root, login=None):
        self.root, self.login, self.url = root, login, ""
        self.faults = defaultdict(list)
        self.asked, self.sent, self.logins = [], [], 0  # `sent` has the path and first byte of each file
        self.before_sending = lambda path: None
        root.mkdir()

    def put(self, path, content):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_bytes(content)

    def fault(self, path):
        return self.faults[path].pop(0) if self.faults[path] else None

    def layouts(self):
        """Settings that turn every packaged archive whose layout is known to this site."""
        return "".join(f'[{heading}]\nbase = "{self.url}/{base}"\n' for heading, base in BASES.items())


class Files(http.server.BaseHTTPRequestHandler):
    """A fault is a status, a body to send with 200, a URL to go to, or one of the words below."""

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.do_GET()

    def do_GET(self):
        site, path = self.server.site, unquote(urlsplit(self.path).path)[1:]
        site.asked.append((self.command, self.path, self.headers.get("Authorization")))
        place, fault = site.root / path, site.fault(path)
        token = site.login and f"Basic {base64.b64encode(':'.join(site.login).encode()).decode()}"
        if token and self.headers.get("Authorization") != token:
            site.logins += 1
            self.answer(401)
        elif isinstance(fault, int):
            self.answer(fault, ERROR_PAGE, {"Retry-After": "7"})
        elif isinstance(fault, bytes):
            self.answer(200, fault)
        elif fault and "://" in fault:
            self.answer(302, headers={"Location": fault})
        elif fault == "hang up":
            return
        elif place.is_dir():
            names = ["?C=N;O=D", "../", *(quote(each.name) + "/" * each.is_dir() for each in place.iterdir())]
            links = "".join(f'<a href="{name}">{name[:20]}..&gt;</a>\n' for name in names)
            self.answer(200, f"<html><h1>Index of /{path}</h1><pre>{links}</pre></html>".encode())
        elif place.is_file():
            self._send_file(path, place.read_bytes(), fault)
        else:
            self.answer(404, ERROR_PAGE)

    def _send_file(self, path, content, fault):
        asked = None if fault == "no ranges" else self.headers.get("Range")
        start = int(asked.removeprefix("bytes=").rstrip("-")) if asked else 0
        if start >= len(content):
            return self.answer(416)
        headers = {"ETag": f'"{zlib.crc32(content)}"'}
        headers |= {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"} if asked else {}
        if self.command == "GET":
            self.server.site.before_sending(path)
            self.server.site.sent.append((path, start))
        body = content[start:]
        if fault in ("cut", "cut with no length"):
            headers["Content-Length"], body = len(body) if fault == "cut" else None, body[: len(body) // 2]
        self.answer(206 if asked else 200, body, headers)

    def answer(self, status, body=b"", headers=None):
        with suppress(OSError):
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body * (self.command != "HEAD"))


@contextmanager
def http_site(root, login=None, tls=None, handler=Files):
    site = Site(root, login)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.site, site.url = site, f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield site
        finally:
            server.shutdown()


@contextmanager
def ftp_site(root, login=None):
    """A fault is "cut", which sends half of what is left and calls that a success, or "hang up"."""
    site, stop = Site(root, login), threading.Event()

    class Handler(FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0.001

        def ftp_PASS(self, line):
            site.logins += 1
            super().ftp_PASS(line)

        def ftp_RETR(self, file):
            place, start = root / self.fs.fs2ftp(file)[1:], self._restart_position
            fault = site.fault(path := str(place.relative_to(root)))
            if fault == "hang up":
                return self.close()
            if place.is_file():
                site.sent.append((path, start))
            if fault != "cut":
                return super().ftp_RETR(file)
            rest, self._restart_position = place.read_bytes()[start:], 0
            return self.push_dtp_data(rest[: len(rest) // 2], cmd="RETR")

    if login:
        Handler.authorizer.add_user(*login, str(root))
    else:
        Handler.authorizer.add_anonymous(str(root))
    server = FTPServer(("127.0.0.1", 0), Handler, IOLoop())
    site.url = f"ftp://127.0.0.1:{server.address[1]}"

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    (thread := threading.Thread(target=serve)).start()
    try:
        yield site
    finally:
        stop.set()
        thread.join()


@contextmanager
def dead_port(listening=False):
    """One that refuses connections, or that takes them and says nothing."""
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as held:
        if not listening:
            held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
