"""A webhook on loopback, and a real station's day as a stream."""

import json
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
from aiohttp import web

from ionowatch.gnss.satellites import PER_SYSTEM
from ionowatch.gnss.signals import SIGNAL_NUMBERS
from ionowatch.simulate.rtcm.msm import msm
from ionowatch.simulate.rtcm.streams import place
from tests.made import CARRIERS_HZ, LIGHT
from tests.runs import DAYS, read_observations


class Hook:
    """It gives the `answers` in turn, and then `usual`. `taken` has the bodies that got a 200."""

    def __init__(self, *answers):
        self.answers, self.usual, self.tries, self.taken = list(answers), 200, [], []

    async def handle(self, request):
        status, body = self.answers.pop(0) if self.answers else self.usual, await request.read()
        self.tries.append((request.path, request.headers, body))
        if status == 200:
            self.taken.append(json.loads(body))
        return web.Response(status=status, headers={"Location": "/elsewhere"})

    def events(self):
        return [(each["station"], each["rule"], each["event"]) for each in self.taken]


@asynccontextmanager
async def webhook(*answers):
    hook, app = Hook(*answers), web.Application()
    app.router.add_route("*", "/{path:.*}", hook.handle)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    hook.url = f"http://127.0.0.1:{runner.addresses[0][1]}/hook/s3cr3t"
    try:
        yield hook
    finally:
        await runner.cleanup()


def epochs_of(data, name):
    """Its GPS L1 and L2 in MSM7, by epoch, with its position before the first."""
    header, block = read_observations(*data.glob(DAYS[name][0]))
    block = block[block.satellite < PER_SYSTEM]
    wanted = [
        np.isin(block.signal, [SIGNAL_NUMBERS["G", code] for code in codes]) & ~np.isnan(block.phase_cycles)
        for codes in (["1C", "1"], ["2W", "2"])
    ]
    columns = np.stack([each.argmax(1) for each in wanted], 1)
    names = ("signal", "phase_cycles", "code_m", "cn0_dbhz", "lock")
    block = replace(block, **{name: np.take_along_axis(getattr(block, name), columns, 1) for name in names})
    block = block[wanted[0].any(1) & wanted[1].any(1) & ~np.isnan(block.code_m).any(1)]

    # RTCM has room only for a phase that is near the code, so each lock begins by dropping whole cycles.
    per_m = np.array([CARRIERS_HZ["1C"], CARRIERS_HZ["2W"]]) / LIGHT
    apart, lock_ms, locks = np.rint(block.phase_cycles - block.code_m * per_m), np.zeros_like(columns), {}
    for row, (gps_ms, satellite) in enumerate(zip(block.gps_ms, block.satellite, strict=True)):
        since_ms, last_ms, cycles = locks.get(satellite, (0, 0, 0))
        if gps_ms - last_ms > 30_000 or (block.lock[row] & 1).any() or abs(apart[row] - cycles).max() > 2000:
            since_ms, cycles = gps_ms, apart[row]
        locks[satellite], lock_ms[row] = (since_ms, gps_ms, cycles), gps_ms - since_ms
        block.phase_cycles[row] -= cycles
    block = replace(
        block, signal=np.tile([SIGNAL_NUMBERS["G", code] for code in ("1C", "2W")], (len(block), 1))
    )
    return [(0, place(1, header.position_m, "G")), *msm(block, lock_ms, 1, 7)]
