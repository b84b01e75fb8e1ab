"""Against the caster in pygnssutils. RTKLIB's str2str can't be kept to loopback."""

import queue
import threading

import pytest

from ionowatch.pipeline.ingest.ntrip import NtripAccount, NtripCaster, fetch_sourcetable
from tests.pipeline.ingest.ntrip.mock import FRAME, following
from tests.waiting import until

ACCOUNT = NtripAccount("ana", "s3cret")


@pytest.fixture(params=["1.0", "2.0"])
def foreign(request):
    module = pytest.importorskip("pygnssutils.socket_server", reason="pygnssutils is not installed")
    frames, address = queue.Queue(), ("127.0.0.1", 0)
    options = {"ntripversion": request.param, "ntripuser": ACCOUNT.user, "ntrippassword": ACCOUNT.password}
    with module.SocketServer(None, 1, 20, frames, address, module.ClientHandler, **options) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield NtripCaster("foreign", *server.server_address), frames
        server.shutdown()


async def test_the_sourcetable_and_the_stream(foreign):
    caster, frames = foreign
    (listed,) = await fetch_sourcetable(caster, ACCOUNT)
    assert listed.gives_indices
    async with following(caster, listed.name, account=ACCOUNT) as (sink,):
        await until(lambda: sink.connections)
        for _ in range(100):
            frames.put(FRAME)
        await until(lambda: len(sink.body) >= 100 * len(FRAME))
    assert sink.body == 100 * FRAME


@pytest.mark.parametrize(
    ("account", "words"),
    [(NtripAccount("ana", "wrong"), "refused the password"), (ACCOUNT, "are pygnssutils")],
)
async def test_refusals(foreign, account, words):
    async with following(foreign[0], "pygnss", account=account) as (sink,):
        await until(lambda: sink.faults)
    assert words in sink.faults[0]
