"""A run over files: what to do, the work on each station, and how it is spread over processes."""

from ionowatch.run.batch.events import Failure
from ionowatch.run.batch.plan import BatchRequest, parse_position, parse_stations
from ionowatch.run.batch.runner import run

__all__ = ["BatchRequest", "Failure", "parse_position", "parse_stations", "run"]
