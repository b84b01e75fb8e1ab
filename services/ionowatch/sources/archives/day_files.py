"""Chooses and fetches a day's orbits and biases."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from pathlib import Path

from ionowatch.sources.archives import templates
from ionowatch.sources.archives.content import check_biases, check_orbits
from ionowatch.sources.archives.fetcher import Fetcher, Remote
from ionowatch.sources.archives.hosts import GivenUp
from ionowatch.sources.archives.layouts import BIAS_KINDS, ORBIT_KINDS, Archive
from ionowatch.sources.archives.transfer import Absent, TransferFault

# An ultra-rapid issue lasts 48 hours, so these cover a whole day. The first has observed all of it.
_ISSUES_BACK_H = (0, 6, 12, 18, 24)
# A day's merged broadcast file grows until some hours after its end.
_BROADCAST_COMPLETE = timedelta(hours=30)
_RENEWAL = timedelta(minutes=15)


@dataclass
class DayFiles:
    """The files of orbits, or of biases, that were found for one day, and the faults on the way."""

    files: dict[str, Remote] = field(default_factory=dict)  # by kind
    faults: list[str] = field(default_factory=list)

    @property
    def are_complete(self) -> bool:
        """Whether there are final files, or broadcast orbits.

        Rapid and ultra-rapid orbits lack whole systems, which a later run may add.
        """
        return not self.files.keys().isdisjoint(("final", "broadcast"))


def orbits_of(fetcher: Fetcher, archives: Sequence[Archive], dry: bool, day: date) -> DayFiles:
    """The best precise file, and the broadcast one for GLONASS channels and the satellites that SP3 lacks."""
    return _best_of(fetcher, archives, dry, day, (ORBIT_KINDS[:-1], ORBIT_KINDS[-1:]), check_orbits)


def biases_of(fetcher: Fetcher, archives: Sequence[Archive], dry: bool, day: date) -> DayFiles:
    """The best file of biases, or of maps of TEC."""
    return _best_of(fetcher, archives, dry, day, (BIAS_KINDS,), check_biases)


def _best_of(
    fetcher: Fetcher,
    archives: Sequence[Archive],
    dry: bool,
    day: date,
    rankings: Sequence[Sequence[str]],
    check: Callable[[date, Path], None],
) -> DayFiles:
    """Fetch one file for each ranking of kinds: that of the first kind which an archive has."""
    found = DayFiles()

    def is_early(kind: str, remote: Remote) -> bool:
        return kind == "broadcast" and _is_early_copy(fetcher, remote, day)

    def is_had(kind: str, remote: Remote) -> bool:
        renew = is_early(kind, remote)
        try:
            if not dry:
                fetcher.fetch(remote, partial(check, day), renew)
            elif not fetcher.has(remote):
                fetcher.probe(remote)
        except (Absent, GivenUp):
            return fetcher.has(remote)
        except TransferFault as fault:
            found.faults.append(f"{remote.url}: {fault}.")
            return fetcher.has(remote)
        return True

    for kinds in rankings:
        for kind in kinds:
            remotes = list(dict.fromkeys(_candidates(archives, kind, day)))
            if kind != "ultra_rapid":  # where a later issue is better than the one in the cache
                remotes.sort(key=lambda remote: not fetcher.has(remote) or is_early(kind, remote))
            if best := next((remote for remote in remotes if is_had(kind, remote)), None):
                found.files[kind] = best
                break
    return found


def _candidates(archives: Sequence[Archive], kind: str, day: date) -> Iterator[Remote]:
    for archive in archives:
        for back_h in _ISSUES_BACK_H if kind == "ultra_rapid" else (0,):
            start = datetime.combine(day, time()) - timedelta(hours=back_h)
            for template in archive.paths[kind]:
                yield Remote(
                    archive, templates.on_day(template, start.date()).replace("{hour}", f"{start:%H}")
                )


def _is_early_copy(fetcher: Fetcher, remote: Remote, day: date) -> bool:
    if not fetcher.has(remote):
        return False
    fetched = datetime.fromtimestamp(fetcher.place(remote).stat().st_mtime, UTC)
    return fetched < min(
        datetime.combine(day, time(), UTC) + _BROADCAST_COMPLETE, datetime.now(UTC) - _RENEWAL
    )
