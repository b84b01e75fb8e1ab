"""The demo: the simulator's caster in a child process, and settings that follow it."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ionowatch.config import CasterConfig, Config, OrbitsConfig
from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS, format_day, format_time, parse_day
from ionowatch.pipeline.ingest.ntrip import NtripCaster, parse_url
from ionowatch.simulate.demo import last_evening_ms, present_gps_ms
from ionowatch.support.background import in_background

STATIONS = 24  # enough for their pierce points to trace the bubbles

_BACKLOG_S = 1200  # at 1 Hz, for σφ, and so that Fp has a value at every second
_HISTORY_S = 9600  # at 30 s before that, for the drift, and for forecasts old enough to be scored


@contextmanager
def _starting_caster(*flags: object) -> Iterator[Callable[[], NtripCaster]]:
    """Start `ionowatch caster`, and give a function that waits for it.

    The caster ends with its input, so even if this process is killed.
    """
    command = [sys.executable, "-m", "ionowatch", "caster", "--port", "0", "--until-eof", *map(str, flags)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as child:

        def wait() -> NtripCaster:
            assert child.stdout
            if not (first := child.stdout.readline().decode()).startswith("Listening on "):
                raise InputError("the simulated caster did not start. Its own message is above.")
            # A backlog comes much faster than any real stream.
            return replace(parse_url(first.split()[-1]), name="simulator", most_bytes_per_s=1e10, spacing_s=0)

        try:
            yield wait
        finally:
            child.kill()


@contextmanager
def local_caster(*flags: object) -> Iterator[NtripCaster]:
    """Runs `ionowatch caster`."""
    with _starting_caster(*flags) as wait:
        yield wait()


@dataclass(frozen=True)
class Demo:
    """The demo's settings and start time, and its caster."""

    config: Config  # without the simulator's caster, which may still be starting
    start_ms: int  # where the backlog ends
    is_replay: bool
    wait_for_caster: Callable[[], NtripCaster]

    async def with_caster(self, config: Config) -> Config:
        caster = await in_background(self.wait_for_caster)
        date = (
            parse_day(format_day(self.start_ms - (_BACKLOG_S + _HISTORY_S) * SECOND_MS))
            if self.is_replay
            else None
        )
        simulator = CasterConfig(caster, None, "SIMULATED", ("SI*",), date=date)
        return replace(config, casters=(*config.casters, simulator))


@contextmanager
def running_demo(own: Config | None) -> Iterator[Demo]:
    """Start the demo's caster, and give its settings.

    Alone, it plays last evening, so that its bubbles lie on the real night side, and it keeps nothing.

    Beside the user's own stations it must keep their time, so it moves its night to the present.
    """
    with ExitStack() as stack:
        start_ms, flags = (
            present_gps_ms(),
            list[object](["--backlog", _BACKLOG_S, "--history", _HISTORY_S, "--realistic"]),
        )
        if is_alone := not (own and own.casters):
            start_ms = last_evening_ms(start_ms)
            flags += ["--start", format_time(start_ms), "--stations", STATIONS]
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ionowatch-demo-")))
            plain = Config(folder, str(folder / "store"), orbits=OrbitsConfig(ultra_rapid=None))
            own = own and replace(plain, indices=own.indices, settings=own.settings, alerting=own.alerting)
        yield Demo(own or plain, start_ms, is_alone, stack.enter_context(_starting_caster(*flags)))
