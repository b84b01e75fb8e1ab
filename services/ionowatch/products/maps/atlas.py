"""What all the maps of a run share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ionowatch.bus.results import Site
from ionowatch.figures.look import Drawing
from ionowatch.figures.maps.region import Region
from ionowatch.settings import Settings


@dataclass(frozen=True)
class Atlas:
    drawing: Drawing
    settings: Settings
    simulated: bool
    region: Region
    sites: Sequence[Site]
    year: int  # of the magnetic equator
