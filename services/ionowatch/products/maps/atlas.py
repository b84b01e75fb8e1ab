"""What all the maps of a run share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ionowatch.model.results import Site
from ionowatch.model.settings import Settings
from ionowatch.products.maps.region import Region
from ionowatch.products.style import Drawing


@dataclass(frozen=True)
class Atlas:
    drawing: Drawing
    settings: Settings
    simulated: bool
    region: Region
    sites: Sequence[Site]
    year: int  # of the magnetic equator
