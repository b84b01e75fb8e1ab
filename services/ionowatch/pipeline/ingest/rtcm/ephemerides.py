"""Dates a stream's ephemerides, and passes each on once."""

from collections import Counter, defaultdict, deque
from datetime import date
from statistics import median_low

from ionowatch.gnss.satellites import BEIDOU, GPS, PER_SYSTEM, QZSS
from ionowatch.gnss.time import BEIDOU_LAG_MS, DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, WEEK_MS, date_ms
from ionowatch.pipeline.ingest.rtcm.clocks import MOSCOW_LEAD_MS, from_moscow_ms, nearest_ms
from ionowatch.pipeline.ingest.rtcm.parsing import GLONASS_EPHEMERIS, Ephemeris, parse_ephemeris
from ionowatch.support.arrays import Records

_WEEKS = 1024
_FRESH_MS = 4 * HOUR_MS
_LIVE_WITNESSES = 3  # satellites that it takes to overrule the wall clock
_LIVE_VOTES = 5  # the latest, so that a stream which has mended its week is soon believed
_VOTES_LAST_MS = 150 * SECOND_MS  # streams repeat their ephemerides sooner
_REMEMBERED = 4  # ephemerides of a satellite
_RECENT = 9  # ephemerides whose median time is the clock of a stream with no observations

_FOUR_YEARS_DAYS = 1461
_FIRST_DAY = date_ms(date(1996, 1, 1)) // DAY_MS  # of a four-year interval
_LONGEST_STALE_DAYS = 30  # a day number that is further off is taken as noise
_MIDNIGHT_MS = 30 * MINUTE_MS  # so near, the day number may be that of either day


class Ephemerides:
    """Turns a stream's ephemeris messages into dated records, and finds out whether its week is wrong."""

    def __init__(self, near_ms: int, live: bool) -> None:
        self.weeks_off = 0
        self.malformed = 0
        self._live = live
        self._votes: dict[int, set[int]] = {}  # by satellite: the values of weeks_off that it allows
        self._voted_ms = 0  # the stream's time at the last vote against its week
        self._passed: set[bytes] = set()
        self._latest: dict[int, list[tuple[bytes, int]]] = defaultdict(list)  # by satellite, with times
        self.hint(near_ms)

    def hint(self, near_ms: int) -> None:
        """Take `near_ms` as the present, until the stream shows its own time."""
        self._is_borne_out = False  # whether a live stream's week has been, since it connected
        self._recent_ms = deque([near_ms] * _RECENT, _RECENT)

    def pass_again(self) -> None:
        """Pass each ephemeris on once more when it next comes, since it was heard at a wrong time or date."""
        self._passed.clear()
        self._latest.clear()

    def forget_old_votes(self, stream_ms: int) -> None:
        """Trust the wall clock again once a live stream has stopped contradicting it."""
        if self._live and self.weeks_off and stream_ms:
            self._voted_ms = self._voted_ms or stream_ms
            if stream_ms - self._voted_ms > _VOTES_LAST_MS:
                self._votes, self.weeks_off = {}, 0
                self.pass_again()

    def is_repeat(self, number: int, payload: bytes) -> bool:
        return _timeless(number, payload) in self._passed and not (self._live and self.weeks_off)

    def read(self, number: int, payload: bytes, stream_ms: int | None, heard_ms: int) -> Records | None:
        """Decode one record, or return None if it is a repeat, stale or malformed.

        `stream_ms` is the observations' time.
        """
        if self.is_repeat(number, payload):
            return None
        ephemeris = parse_ephemeris(number, payload := _timeless(number, payload))
        if ephemeris is None:
            self.malformed += 1
            return None
        now_ms = stream_ms or median_low(self._recent_ms)
        dating = self._tb_ms if number == GLONASS_EPHEMERIS else self._toe_ms
        gps_ms = dating(ephemeris, now_ms, stream_ms is not None)
        if gps_ms is None or not self._remember(ephemeris.satellite, payload, gps_ms):
            return None
        if gps_ms > now_ms - DAY_MS // 2:
            self._recent_ms.append(gps_ms)
        record = ephemeris.record.copy()
        record["gps_ms"], record["heard_ms"] = gps_ms, heard_ms
        return record

    def _remember(self, satellite: int, payload: bytes, gps_ms: int) -> bool:
        """Whether the satellite and time are new. Galileo sends each orbit in two messages.

        A live stream's other orbit for a known time counts as new too, since the first may have been wrong.
        """
        latest = self._latest[satellite]
        known = [each for each, known_ms in latest if known_ms == gps_ms]
        is_correction = self._live and payload not in known and any(each[:2] == payload[:2] for each in known)
        is_new = is_correction or not known
        latest.append((payload, gps_ms))
        self._passed.add(payload)
        if len(latest) > _REMEMBERED:
            self._passed.discard(latest.pop(0)[0])
        return is_new

    def _toe_ms(self, ephemeris: Ephemeris, now_ms: int, is_timed: bool) -> int | None:
        system = ephemeris.satellite // PER_SYSTEM
        lag_ms = BEIDOU_LAG_MS if system == BEIDOU else 0
        toe_ms = nearest_ms(ephemeris.clock_ms, now_ms, WEEK_MS)
        is_fresh = abs(toe_ms - now_ms) <= (_FRESH_MS if is_timed else DAY_MS)
        # The week may be that of toe or that of the broadcast, which for GPS and QZSS starts hours earlier.
        moments_ms = [toe_ms, toe_ms - _FRESH_MS if system in (GPS, QZSS) else toe_ms]
        if abs(toe_ms - now_ms) <= _FRESH_MS:
            moments_ms.append(now_ms)
        allowed = {_centred(ephemeris.calendar - moment_ms // WEEK_MS, _WEEKS) for moment_ms in moments_ms}
        if is_fresh and not self._is_borne_out:
            self._voted_ms = self._voted_ms if 0 in allowed else now_ms * is_timed
            self._vote(ephemeris.satellite, allowed)
        return toe_ms + lag_ms if self.weeks_off in allowed else None

    def _vote(self, satellite: int, allowed: set[int]) -> None:
        if self._votes.get(satellite) != allowed:
            self._votes.pop(satellite, None)
            self._votes[satellite] = allowed
            if self._live and len(self._votes) > _LIVE_VOTES:
                del self._votes[next(iter(self._votes))]
            votes = Counter(weeks for each in self._votes.values() for weeks in each)
            best = max(votes, key=lambda weeks: (votes[weeks], -abs(weeks)))
            before, self.weeks_off = (
                self.weeks_off,
                0 if self._live and votes[best] < _LIVE_WITNESSES else best,
            )
            if self._live and before and not self.weeks_off:
                self.pass_again()
            self._is_borne_out = self._live and not best and votes[best] >= _LIVE_WITNESSES

    def _tb_ms(self, ephemeris: Ephemeris, now_ms: int, is_timed: bool) -> int | None:
        tb_ms = from_moscow_ms(ephemeris.clock_ms, now_ms)
        if not ephemeris.calendar or not _MIDNIGHT_MS < ephemeris.clock_ms < DAY_MS - _MIDNIGHT_MS:
            return tb_ms
        day = (tb_ms + MOSCOW_LEAD_MS) // DAY_MS + 7 * self.weeks_off
        days_off = _centred(_FIRST_DAY + ephemeris.calendar - 1 - day, _FOUR_YEARS_DAYS)
        if not is_timed and abs(days_off) <= 3:
            return tb_ms + days_off * DAY_MS
        if not self._votes and days_off % 7 == 0:  # the week may be wrong, and nothing has shown it yet
            return tb_ms
        return None if -_LONGEST_STALE_DAYS <= days_off < 0 else tb_ms


def _timeless(number: int, payload: bytes) -> bytes:
    """Blank GLONASS's tk, which moves on every 30 s."""
    return (
        payload[:3] + b"\0\0" + payload[5:] if number == GLONASS_EPHEMERIS and len(payload) > 5 else payload
    )


def _centred(count: int, modulus: int) -> int:
    return (count + modulus // 2) % modulus - modulus // 2
