"""What all the maps of a run share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ionowatch.model.results import StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.maps.region import Region
from ionowatch.products.style import DrawingOptions


@dataclass(frozen=True)
class Atlas:
    """The region, stations and settings that all the maps of a run share."""

    drawing: DrawingOptions
    settings: Settings
    simulated: bool
    region: Region
    sites: Sequence[StationSite]
    year: int  # of the magnetic equator
