"""An Ntrip caster on loopback, which serves simulated stations or replays captures."""

from ionowatch.simulate.caster.feed import Feed, Listing
from ionowatch.simulate.caster.replay import replay_feed
from ionowatch.simulate.caster.server import Account, Caster
from ionowatch.simulate.caster.simulated import RELAY, simulated_feeds

__all__ = ["RELAY", "Account", "Caster", "Feed", "Listing", "replay_feed", "simulated_feeds"]
