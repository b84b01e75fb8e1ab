"""Archives with ways of their own, on loopback: S3, a login on another host, and UNESP's API."""

import json
import secrets
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from urllib.parse import parse_qsl, quote, urlsplit
from xml.sax.saxutils import escape

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import AuthorityInformationAccessOID, ExtendedKeyUsageOID

from tests.sources.archives.servers import ERROR_PAGE, Files, zipped

EMAIL, PASSWORD = "ana@example.org", "senha-çÃo 7"


class Bucket(Files):
    """It has no folders, and lists two names to a page."""

    def do_GET(self):
        url, site = urlsplit(self.path), self.server.site
        if (query := dict(parse_qsl(url.query))).get("list-type") != "2":
            return self.answer(404) if url.path.endswith("/") else super().do_GET()
        site.asked.append((self.command, self.path, None))
        if fault := site.fault(f"page {query.get('continuation-token', '')}".strip()):
            return self.answer(200, fault) if isinstance(fault, bytes) else self.answer(fault)
        folder, start = site.root / query["prefix"], int(query.get("continuation-token", "0+/=")[:-3])
        entries = sorted(folder.iterdir()) if folder.is_dir() else []
        forms = "<Contents><Key>{}</Key></Contents>", "<CommonPrefixes><Prefix>{}/</Prefix></CommonPrefixes>"
        page = "".join(
            forms[it.is_dir()].format(escape(query["prefix"] + it.name)) for it in entries[start:][:2]
        )
        more = start + 2 < len(entries)
        page += f"<IsTruncated>{str(more).lower()}</IsTruncated><Prefix>{query['prefix']}</Prefix>"
        page += f"<NextContinuationToken>{start + 2}+/=</NextContinuationToken>" * more
        self.answer(
            200,
            f'<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{page}</ListBucketResult>'.encode(),
        )


class BehindLogin(Files):
    """It sends a client with no cookie to `site.login_url`, which sends it back with a code."""

    def do_GET(self):
        site, url = self.server.site, urlsplit(self.path)
        if "session=good" in self.headers.get("Cookie", ""):
            return super().do_GET()
        site.asked.append((self.command, self.path, self.headers.get("Authorization")))
        if url.query == "code=granted":
            return self.answer(302, headers={"Location": url.path, "Set-Cookie": "session=good; Path=/"})
        self.answer(
            302, headers={"Location": f"{site.login_url}/authorize?back={quote(site.url + url.path)}"}
        )


class Login(Files):
    def do_GET(self):
        site, back = self.server.site, dict(parse_qsl(urlsplit(self.path).query))["back"]
        site.faults["authorize"] = site.faults["authorize"] or [f"{back}?code=granted"]
        super().do_GET()


class Unesp(Files):
    """The API as ismr-downloader 0.2.0 uses it. Its data is under KIND/STATION/YYYY-MM-DD/.

    ISMR comes as a bundle and RINEX as single files, at signed addresses on `site.files_url`.
    """

    def do_POST(self):
        site, given = self.server.site, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        site.logins += 1
        if fault := site.fault("user/token"):
            return self._fault(fault)
        if self.path != "/api/v1/user/token" or given != {"email": EMAIL, "password": PASSWORD}:
            return self._json(401, {"message": f"Wrong login {given}"})
        site.tokens.append(token := secrets.token_hex(12))
        self._json(
            200, {"access_token": token, "expires_at": (datetime.now(UTC) + site.token_life).isoformat()}
        )

    def do_GET(self):
        site, url = self.server.site, urlsplit(self.path)
        site.asked.append((self.command, self.path, self.headers.get("Authorization")))
        query, kind = dict(parse_qsl(url.query)), url.path.rpartition("/")[2]
        if fault := site.fault(kind):
            return self._fault(fault)
        if kind == "file":
            return (
                self.answer(200, site.signed[query["signature"]])
                if query["signature"] in site.signed
                else self.answer(403)
            )
        if self.headers.get("Authorization") not in [f"Bearer {token}" for token in site.tokens[-1:]]:
            return self._json(401, {"message": "Unauthorized"})
        first, last = (str(datetime.fromisoformat(query[end]).date()) for end in ("start", "end"))
        paths = sorted((site.root / kind / query["station"]).glob("*/*"))
        if not (
            files := {path.name: path.read_bytes() for path in paths if first <= path.parent.name <= last}
        ):
            return self._json(404, {"message": "No data available"})
        if kind == "ismr":
            return self._json(200, {"bundle": self._sign(f"{secrets.token_hex(4)}.zip", zipped(files))})
        self._json(200, {"bundle": None, "temp_urls": [self._sign(*each) for each in files.items()]})

    def _sign(self, name, content):
        self.server.site.signed[signature := secrets.token_hex(12)] = content
        return {"url": f"{self.server.site.files_url}/file?signature={signature}", "filename": name}

    def _fault(self, fault):
        self.answer(200, fault) if isinstance(fault, bytes) else self.answer(fault, ERROR_PAGE)

    def _json(self, status, content):
        self.answer(status, json.dumps(content).encode(), {"Content-Type": "application/json"})


def certificate(name, issuer=None, issuer_url=None):
    """A certificate and its key. With `issuer_url` it is a server's, and else an authority's."""
    key, now, is_ca = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC), not issuer_url
    subject, signer = x509.Name.from_rfc4514_string(f"CN={name}"), issuer[1] if issuer else key
    builder = x509.CertificateBuilder(
        issuer[0].subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now - timedelta(1),
        now + timedelta(1),
    )
    extensions = [
        (x509.BasicConstraints(is_ca, None), True),
        (x509.KeyUsage(True, *[False] * 4, is_ca, is_ca, False, False), True),
        (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False),
    ]
    if issuer_url:
        where = x509.UniformResourceIdentifier(issuer_url)
        extensions += [
            (x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False),
            (x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False),
            (
                x509.AuthorityInformationAccess(
                    [x509.AccessDescription(AuthorityInformationAccessOID.CA_ISSUERS, where)]
                ),
                False,
            ),
        ]
    for extension in extensions:
        builder = builder.add_extension(*extension)
    return builder.sign(signer, hashes.SHA256()), key


def without_intermediate(folder, issuers, monkeypatch, forgery=""):
    """The TLS of a server that sends only its own certificate. The site `issuers` has the next one."""
    root = certificate("root")
    middle = certificate("middle", {"": root, "self-signed": None, "stranger": certificate("root")}[forgery])
    own, key = certificate("server", middle, f"{issuers.url}/middle.der")
    pem = serialization.Encoding.PEM
    issuers.put("middle.der", middle[0].public_bytes(serialization.Encoding.DER))
    (folder / "root.pem").write_bytes(root[0].public_bytes(pem))
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "root.pem"))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(own.public_bytes(pem) + secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    return context
