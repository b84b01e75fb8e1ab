"""Opens a client, and turns what goes wrong with it into a cause and a remedy."""

import importlib.util
import logging
import os
import re
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import clickhouse_connect
from clickhouse_connect.driver import Client
from clickhouse_connect.driver.exceptions import ClickHouseError

from ionowatch.errors import InputError
from ionowatch.pipeline.store.address import FolderAddress, ServerAddress
from ionowatch.support.tls import load_tls_files

MARKER = "ionowatch-store.txt"
CONNECT_TIMEOUT_S = 3
GREETING_TIMEOUT_S = 10
QUERY_TIMEOUT_S = 300

_MARKER_TEXT = "This folder is an ionowatch store, kept by embedded ClickHouse. Don't change its files.\n"
_IN_USE = "another process has this store open. Wait for it to end, or use a server, which many can share."

# By the words that ClickHouse, urllib3 or the system use for it. The first match counts.
_FAULTS = {
    "Cannot lock file": _IN_USE,
    "already initialized with path": "this process has another folder open. Close that one first.",
    "ACCESS_DENIED|\\bREADONLY": (
        "the account lacks a right ({}). Grant it that, or use another account. Storing needs SELECT and "
        "INSERT, and setting up also CREATE and ALTER."
    ),
    "AUTHENTICATION_FAILED|REQUIRED_PASSWORD|UNKNOWN_USER|WRONG_PASSWORD|HTTP status 40[13]": (
        "the server refused the login. Check the user in the URL, and the password there or in "
        "store_password_file or IONOWATCH_STORE_PASSWORD."
    ),
    "TOO_FEW_LIVE_REPLICAS|UNKNOWN_STATUS_OF_INSERT": (
        "too few replicas confirmed the insert ({}). Bring the others back. It is safe to repeat."
    ),
    "TABLE_IS_READ_ONLY|KEEPER_EXCEPTION|NO_ZOOKEEPER": (
        "the replica can't take changes now ({}). Check that it reaches ClickHouse Keeper."
    ),
    "distributed_ddl_task_timeout": (
        "not every replica has made the change yet ({}). Check that all of them run, and run again."
    ),
    "No macro": "a replica has no name ({}). Give each server a macro called replica.",
    "DDL queries are (disabled|prohibited)|no DistributedDDL configuration": (
        "the server runs nothing ON CLUSTER ({}). Configure its distributed_ddl, or unset store_cluster."
    ),
    "NOT_ENOUGH_SPACE|No space left|quota exceeded": "the disk is full. Free some space, and run again.",
    "Permission denied|Read-only file system": "writing is not allowed ({}). Check the permissions.",
    "CERTIFICATE_VERIFY_FAILED": (
        "the server's certificate is not trusted. Check the host's name, or point store_ca_file or "
        "SSL_CERT_FILE at the certificate of its authority."
    ),
    "ALERT_(CERTIFICATE_|BAD_CERTIFICATE|UNKNOWN_CA)": (
        "the server wants a client's certificate that it trusts. Check store_cert_file and store_key_file."
    ),
    "SSLError": "no TLS connection could be made. If the server has no TLS on that port, use http://.",
    "is for clickhouse-client": "that is the port of the native protocol. Give the HTTP port, often 8123.",
    "response to server version query|HTTP status 40[45]": (
        "what answers there is not ClickHouse. Check the host and the port."
    ),
    "NameResolutionError": "the host is unknown. Check its name.",
    "NewConnectionError|TimeoutError|timed out|ProtocolError|Connection aborted|ProxyError": (
        "the server doesn't answer. Check that it runs, and that this is its HTTP port, often 8123."
    ),
}

# Without a handler, the client's warnings would stand beside our message for the same fault.
logging.getLogger("clickhouse_connect").addHandler(logging.NullHandler())


def connect(address: FolderAddress | ServerAddress) -> Client:
    """Open a client with no database chosen, since there may be none yet."""
    with explaining_faults(address):
        if isinstance(address, FolderAddress):
            _prepare(address.path)
            return clickhouse_connect.get_client(interface="chdb", path=str(address.path))
        _check_tls_files(address)
        # A client has one timeout for all replies, and a silent port must not get that of a long insert.
        _dial(address, GREETING_TIMEOUT_S).close()
        return _dial(address, QUERY_TIMEOUT_S)


@contextmanager
def explaining_faults(address: FolderAddress | ServerAddress) -> Iterator[None]:
    """Turn a fault of ClickHouse or the network into an InputError with a cause and a remedy."""
    try:
        yield
    except (ClickHouseError, OSError) as fault:
        said = f"{fault}\n{fault.__cause__!r}"
        fallback = "ClickHouse failed ({}). Check the address and the state of the store, and run again."
        message = next((text for sign, text in _FAULTS.items() if re.search(sign, said)), fallback)
        detail = str(fault)
        if isinstance(address, ServerAddress) and address.password:
            detail = detail.replace(address.password, "***")
        raise InputError(f"{address}: {message.format(' '.join(detail.split())[:300])}") from None


def _dial(server: ServerAddress, timeout_s: int) -> Client:
    access = server.access
    return clickhouse_connect.get_client(
        interface="https" if server.secure else "http",
        host=server.host,
        port=server.port,
        username=server.user,
        password=server.password,
        ca_cert=str(access.ca_file.absolute()) if access.ca_file else None,
        client_cert=str(access.cert_file) if access.cert_file else None,
        client_cert_key=str(access.key_file) if access.key_file else None,
        # ClickHouse takes one proof of who we are. "mutual" offers the certificate, "strict" the password.
        tls_mode="strict" if server.password else "mutual",
        connect_timeout=CONNECT_TIMEOUT_S,
        send_receive_timeout=timeout_s,
        autogenerate_session_id=False,
    )


def _prepare(folder: Path) -> None:
    """Check all that can be checked before the engine fills the folder, or prints errors of its own."""
    if importlib.util.find_spec("chdb") is None:
        raise InputError(
            f"{folder}: a store in a folder needs the embedded engine. "
            'Run pip install "ionowatch[embedded]", or give the URL of a server.'
        )
    if "?" in str(folder):
        raise InputError(f"{folder}: the embedded engine would cut this path at the ?. Choose one without.")
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: there is a file where the store needs a folder. Choose another path.")
    folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in folder.iterdir()} - {"lost+found", ".DS_Store"}
    if not names:
        (folder / MARKER).write_text(_MARKER_TEXT, encoding="utf-8")
    elif MARKER not in names:
        raise InputError(f"{folder}: this folder is not a store, and not empty. Choose a new or empty one.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: writing is not allowed. Check the permissions.")
    if _held_by_another(folder / "status"):
        raise InputError(f"{folder}: {_IN_USE}")


def _held_by_another(status: Path) -> bool:
    """Whether another process has the folder open.

    A running engine locks its status file, and writes its process id there.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with status.open("rb") as stream:
            if stream.readline().split() != [b"PID:", b"%d" % os.getpid()]:
                fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except BlockingIOError:
        return True
    return False


def _check_tls_files(server: ServerAddress) -> None:
    names = "store_ca_file", "store_cert_file", "store_key_file"
    files = server.access.ca_file, server.access.cert_file, server.access.key_file
    for setting, file in zip(names, files, strict=True):
        if file and not server.secure:
            raise InputError(
                f"{server}: {setting} is set, but this URL has no TLS. Use https://, or unset {setting}."
            )
    load_tls_files(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), *files, names)
