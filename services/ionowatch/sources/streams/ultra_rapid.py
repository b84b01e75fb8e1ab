"""Keeps the ultra-rapid orbits fresh."""

import asyncio
import logging
import time
from functools import partial
from pathlib import Path
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.gnss.time import from_unix_s
from ionowatch.sources.archives.ultra_rapid import fetch_latest
from ionowatch.sources.streams.orbits import LiveOrbits
from ionowatch.support.background import in_background

_log = logging.getLogger(__name__)


async def refresh_ultra_rapid(
    orbits: LiveOrbits, template: str, every_minutes: float, folder: Path
) -> NoReturn:
    while True:
        try:
            fetch = partial(fetch_latest, template, from_unix_s(time.time()), folder, _log.warning)
            orbits.forecast(await in_background(fetch))
        except InputError as fault:
            _log.warning("%s The streams' own ephemerides are used meanwhile.", fault)
        await asyncio.sleep(60 * every_minutes)
