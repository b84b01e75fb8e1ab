"""Runs the checks on a file for their report alone, as `inspect` does, with or without orbits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED
from ionowatch.model.settings import Settings
from ionowatch.run.batch.events import Summary
from ionowatch.run.batch.plan import BatchRequest, Job
from ionowatch.run.batch.runner import open_inventory
from ionowatch.run.batch.sites import position_of
from ionowatch.run.batch.station import read_station
from ionowatch.run.batch.tally import Tally
from ionowatch.run.pipeline import Pipeline

_ANYWHERE_M = (6_378_137.0, 0.0, 0.0)


def check_quality(file: Path, orbits: Sequence[Path], day: date | None) -> Iterator[Summary]:
    """Yield a summary for each station in the file.

    Where no satellite can be placed, all count as high, and the checks that need geometry stay `unchecked`.
    """
    request = BatchRequest((file,), Settings(), tuple(orbits), ("slips",), day=day)
    with open_inventory(request) as inventory:
        list(inventory.look_at([file]))
        list(inventory.look_at(orbits, orbits_only=True))
        for station in dict.fromkeys(each.station for each in inventory.recordings):
            files = tuple(each for each in inventory.recordings if each.station == station)
            position_m = files[0].site.position_m or position_of(files[0], inventory.orbit_cache)
            job = Job(station, position_m or _ANYWHERE_M, files)
            pipeline, tally = Pipeline(request.settings, request.indices), Tally(job, request)
            for block in read_station(request, inventory.orbit_cache, job):
                if isinstance(block, ObservationsWithGeometry):
                    step = pipeline.push(block := _placed(block))
                    tally.add_step(block, step)
            tally.quality.add(pipeline.open_tables())
            if summary := tally.summary(set(), job.simulated):
                yield summary


def _placed(block: ObservationsWithGeometry) -> ObservationsWithGeometry:
    if np.isfinite(block.sky_deg).any() or np.any(block.lock[:, 0] & ORBIT_REFUSED):
        return block
    return replace(block, sky_deg=np.full_like(block.sky_deg, 90.0))
