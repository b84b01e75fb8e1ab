"""The demo: the simulator's caster in a child process, and settings that follow it."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from ionowatch.config import CasterConfig, Config, OrbitsConfig
from ionowatch.errors import InputError
from ionowatch.ingest.ntrip import Caster, parse_url

_BACKLOG_S = 5400  # the hour of Fp, and the trend of ROT before it


@contextmanager
def local_caster(*flags: object, while_starting: Callable[[], None] = lambda: None) -> Iterator[Caster]:
    """Runs `ionowatch caster`. It ends when its input closes, so even if this process is killed."""
    command = [sys.executable, "-m", "ionowatch", "caster", "--port", "0", "--until-eof", *map(str, flags)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as child:
        try:
            assert child.stdout
            while_starting()
            if not (first := child.stdout.readline().decode()).startswith("Listening on "):
                raise InputError("the simulated caster did not start. Its own message is above.")
            # A backlog comes much faster than any real stream.
            yield replace(parse_url(first.split()[-1]), name="simulator", most_bytes_per_s=1e10, spacing_s=0)
        finally:
            child.kill()


@contextmanager
def demo_config(own: Config | None, while_starting: Callable[[], None]) -> Iterator[Config]:
    """The simulated stations join the user's own. With no settings, nothing is kept after the demo."""
    with ExitStack() as stack:
        caster = stack.enter_context(local_caster("--backlog", _BACKLOG_S, while_starting=while_starting))
        if own is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ionowatch-demo-")))
            own = Config(folder, str(folder / "store"), orbits=OrbitsConfig(ultra_rapid=None))
        yield replace(own, casters=(*own.casters, CasterConfig(caster, None, "SIMULATED", ("SIM*",))))
