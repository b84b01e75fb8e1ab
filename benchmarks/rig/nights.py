"""Realistic simulated nights over a network as sparse as RBMC, made once and kept on disk.

They are kept in `nights` in the temporary folder, under a digest of the code that made them.
"""

import hashlib
import pickle
import tempfile
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import ionowatch
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.model.blocks import Detrended
from ionowatch.model.ring_buffer import ARCHIVED
from ionowatch.model.settings import Settings
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.simulate import Scenario, Simulation, truth, write
from ionowatch.support.atomic import atomic_binary_file, folder_lock

T = TypeVar("T")

TUNING_SEEDS, HELD_OUT_SEEDS = range(1, 11), range(111, 121)

_STATIONS = 16
_SYSTEMS = "GRE"  # about as many satellites as a real station in Brazil sees with four systems
_STORM_EVERY = 5  # seeds
_MAKERS = ("simulate", "pipeline/edit", "pipeline/detrend")


class SimulatedNight:
    """One seed's night, from 18:00 to 06:00 local time at 30 s. Every fifth seed has a westward drift."""

    def __init__(self, seed: int) -> None:
        storm = seed % _STORM_EVERY == 0
        self.scenario = Scenario(
            interval_s=30, stations=_STATIONS, seed=seed, systems=_SYSTEMS, realistic=True, storm=storm
        )
        self._folder = Path(tempfile.gettempdir(), "nights", _code_digest(), str(seed))

    @cached_property
    def simulation(self) -> Simulation:
        return Simulation(self.scenario)

    @cached_property
    def places_deg(self) -> dict[str, tuple[float, float]]:
        """Each station's latitude and longitude, by its code."""
        return {code: to_geodetic(site.position_m) for code, site in self.simulation.stations.items()}

    def detrended(self, station: str) -> Detrended:
        """A station's whole night as it leaves the detrend stage, with the default settings."""

        def make() -> Detrended:
            settings, simulation = Settings(), self.simulation
            position_m = simulation.stations[station].position_m
            geometry = GeometryStage(settings, position_m, lambda day_ms: simulation.orbits)
            editor, detrender = Editor(settings), Detrender(settings, ARCHIVED)
            blocks = simulation.blocks(station)
            return Detrended.join([detrender.push(editor.push(geometry.push(block))) for block in blocks])

        return self._kept(f"{station}-detrended", make)

    def crossings(self, station: str) -> dict[int, list[truth.Passage]]:
        """Each satellite's true passages through bubbles, above 20°."""
        return self._kept(f"{station}-crossings", lambda: truth.crossings(self.simulation, station))

    def files(self) -> Path:
        """A folder with the night's RINEX and orbit files, for `ionowatch process`."""
        folder = self._folder / "files"
        self._kept("files", lambda: write(self.scenario, folder))
        return folder

    def _kept(self, name: str, make: Callable[[], T]) -> T:
        """Read a result from the disk. The first process that asks makes it, while the others wait."""
        path = self._folder / f"{name}.pickle"
        if not path.exists():
            self._folder.parents[1].mkdir(0o700, exist_ok=True)
            self._folder.mkdir(parents=True, exist_ok=True)
            with folder_lock(self._folder):
                if not path.exists():
                    with atomic_binary_file(path, durable=False) as file:
                        pickle.dump(make(), file)
        kept: T = pickle.loads(path.read_bytes())
        return kept


@cache
def _code_digest() -> str:
    package = Path(ionowatch.__file__).parent
    paths = [path for maker in _MAKERS for path in sorted((package / maker).glob("*.py"))]
    sources = [path.read_bytes() for path in (*paths, Path(__file__)) if path.name != "demo.py"]
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
