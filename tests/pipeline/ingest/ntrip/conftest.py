import asyncio
import inspect
import ssl
import subprocess

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs each `async def` test in a loop of its own."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    asyncio.run(pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
    return True


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """By the address that each is for: its file, and a server's context with it."""
    made, folder = {}, tmp_path_factory.mktemp("tls")
    for name in ("IP:127.0.0.1", "DNS:other.example"):
        pem, key = folder / f"{name[:2]}.pem", folder / f"{name[:2]}.key"
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
        files = ["-addext", f"subjectAltName={name}", "-out", pem, "-keyout", key]
        subprocess.run([*command.split(), *files], check=True, capture_output=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(pem, key)
        made[name] = pem, context
    return made
