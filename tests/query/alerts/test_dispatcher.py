import asyncio
import hmac
import socket
from contextlib import asynccontextmanager

import pytest

from ionowatch.errors import InputError
from ionowatch.query.alerts import dispatcher as dispatcher_module
from ionowatch.query.alerts.dispatcher import AlertDispatcher
from ionowatch.query.alerts.rules import Alerting, AlertSettings, Rule
from tests.query.alerts.rig import webhook
from tests.query.alerts.test_station_state import CALM, STRONG, at, feed
from tests.waiting import until

AT_ONCE = Rule("r", "roti", "strong", 0, 0)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name in ("FIRST_WAIT_S", "LONGEST_WAIT_S", "_TICK_S"):
        monkeypatch.setattr(dispatcher_module, name, 0.01)


class World:
    """What outlives a dispatcher."""

    def __init__(self, url="", secret="", silent_after_s=0):
        self.alerting = Alerting((AT_ONCE,), AlertSettings(silent_after_s, url), secret)
        self.states, self.sent, self.refusals, self.store_is_down = {}, [], 0, False

    async def save(self, states):
        self.states = {station: saved for station, saved in (self.states | states).items() if saved}

    async def send(self, alerts):
        assert all(alert in self.states[alert.station].unsent for alert in alerts)
        if self.store_is_down:
            self.refusals += 1
            raise InputError("The store is down.")
        self.sent += alerts

    def is_settled(self, count):
        return len(self.sent) >= count and not any(s.unsent or s.unposted for s in self.states.values())

    @asynccontextmanager
    async def dispatcher(self, expected=None):
        """It ends as in a crash."""
        dispatcher = AlertDispatcher(self.alerting, self.save, self.send)
        dispatcher.expected = lambda: expected
        for station, saved in self.states.items():
            dispatcher.state_of(station, type(saved).FromString(saved.SerializeToString()))
        task = asyncio.create_task(dispatcher.run())
        try:
            yield dispatcher
            assert not task.done(), task.exception()
        finally:
            task.cancel()
            await asyncio.wait([task])


def flap(dispatcher, times=1):
    for second in range(0, 2 * times, 2):
        feed(dispatcher.state_of("BELE"), [second], STRONG)
        feed(dispatcher.state_of("BELE"), [second + 1], CALM)


def test_the_webhook_is_tried_until_it_answers_and_gets_them_in_order_and_signed(caplog):
    async def main():
        async with (
            webhook(500, 404, 302, 429) as hook,
            (world := World(hook.url, "key")).dispatcher() as dispatcher,
        ):
            flap(dispatcher)
            await until(lambda: world.is_settled(2))
        return hook, world.sent[0].id

    hook, alert_id = asyncio.run(main())
    assert hook.events() == [("BELE", "r", "raised"), ("BELE", "r", "cleared")]
    assert hook.taken[0] == {
        **{"event": "raised", "kind": "level", "id": alert_id, "rule": "r", "station": "BELE"},
        **{"index": "roti", "level": "strong", "satellite": "G05", "worst_value": 0.3, "simulated": False},
        **{"raised_gps": at(0), "cleared_gps": None, "text": f"BELE: strong roti, raised at {at(0)} GPS"},
    }
    keys = [headers["Idempotency-Key"] for _, headers, _ in hook.tries]
    assert keys == [f"{alert_id}-raised"] * 5 + [f"{alert_id}-cleared"]
    for path, headers, body in hook.tries:
        assert path == "/hook/s3cr3t"
        assert headers["Ionowatch-Signature"] == "sha256=" + hmac.new(b"key", body, "sha256").hexdigest()
    assert "answered 500" in caplog.text and "s3cr3t" not in caplog.text


def test_an_alert_that_the_webhook_rejects_holds_up_no_other():
    async def main():
        async with webhook(422) as hook, (world := World(hook.url)).dispatcher() as dispatcher:
            flap(dispatcher)
            await until(lambda: world.is_settled(2))
        return hook.events()

    assert asyncio.run(main()) == [("BELE", "r", "cleared")]


def test_what_waits_survives_a_crash_and_what_is_confirmed_is_not_told_again():
    async def main():
        async with webhook() as hook:
            world, hook.usual = World(hook.url), 503
            world.store_is_down = True
            async with world.dispatcher() as dispatcher:
                flap(dispatcher)
                await until(lambda: hook.tries and world.refusals > 1)
            world.store_is_down, hook.usual = False, 200
            async with world.dispatcher() as dispatcher:
                flap(dispatcher)
                await until(lambda: world.is_settled(2))
            async with world.dispatcher() as dispatcher:
                flap(dispatcher, 2)
                await until(lambda: world.is_settled(4))
        return [(each.raised_gps, each.cleared_gps) for each in world.sent], len(hook.taken)

    assert asyncio.run(main()) == ([(at(0), ""), (at(0), at(1)), (at(2), ""), (at(2), at(3))], 4)


def test_a_dead_webhook_costs_bounded_memory_and_delays_no_one_else(monkeypatch, caplog):
    monkeypatch.setattr(dispatcher_module, "MAX_WAITING", 4)

    async def main(port):
        async with (world := World(f"http://127.0.0.1:{port}/s3cr3t")).dispatcher() as dispatcher:
            for times in range(1, 6):
                flap(dispatcher, times)
                await until(lambda times=times: len(world.sent) == 2 * times and "be reached" in caplog.text)
        return [each.raised_gps for each in world.states["BELE"].unposted]

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert asyncio.run(main(closed.getsockname()[1])) == [at(6), at(6), at(8), at(8)]
    assert "the oldest is dropped" in caplog.text and "s3cr3t" not in caplog.text


def test_a_silent_station_raises_one_alert_until_it_is_heard_or_retired(monkeypatch):
    monkeypatch.setattr(dispatcher_module, "RETIRE_S", 0.05)
    world = World(silent_after_s=0.05)

    async def main():
        async with world.dispatcher() as dispatcher:  # as when Kafka is away
            dispatcher.state_of("BELE")
            await asyncio.sleep(0.2)
            assert not world.sent
        async with world.dispatcher({"BELE", "SAGA"}):
            await until(lambda: world.is_settled(2))
        async with world.dispatcher({"BELE", "SAGA"}) as dispatcher:
            await until(lambda: dispatcher.state_of("SAGA").watch.quiet_s > 0.1)
            assert len(world.sent) == 2
        world.alerting = Alerting((), AlertSettings(1000))
        async with world.dispatcher({"BELE"}) as dispatcher:
            feed(dispatcher.state_of("BELE"), [0], CALM)
            await until(lambda: world.is_settled(4) and list(world.states) == ["BELE"])

    asyncio.run(main())
    told = sorted((each.station, each.rule, bool(each.cleared_gps)) for each in world.sent)
    assert told == [(name, "silence", cleared) for name in ("BELE", "SAGA") for cleared in (False, True)]
    assert len({each.id for each in world.sent}) == 2


def test_a_name_that_fits_no_station_is_warned_of_once(monkeypatch, caplog):
    monkeypatch.setattr(dispatcher_module, "_SAVE_EVERY_S", 0)
    rule, looks = Rule("amazon", "roti", "strong", stations=("BELE0", "naus", "S*", "X*")), []

    async def nothing(_):
        pass

    async def main():
        dispatcher = AlertDispatcher(Alerting((rule,)), nothing, nothing)
        dispatcher.expected = lambda: {"BELE"}
        dispatcher.followed = lambda: looks.append(0) or {"BELE", "NAUS", "SAGA"}
        task = asyncio.create_task(dispatcher.run())
        await until(lambda: len(looks) > 2)
        task.cancel()

    asyncio.run(main())
    first, second = caplog.messages
    assert first == "[alerts.rules.amazon]: no station that is followed fits 'BELE0'. The nearest is BELE."
    assert "'X*'" in second
