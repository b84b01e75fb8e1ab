import re

import pytest

from ionowatch.config import load_alerting
from ionowatch.errors import InputError
from ionowatch.model.readings import Box
from ionowatch.query.alerts.rules import PlaceRule, Rule
from tests.paths import ROOT

RULE = '[alerts.rules.x]\nindex = "roti"\nlevel = "strong"\n'
PLACE = "[alerts.rules.x]\nbubble_at = { lat = -1.38, lon = -48.48 }\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **environ):
        (tmp_path / "settings.toml").write_text(text, "utf-8")
        return load_alerting(tmp_path / "settings.toml", environ)

    return read


def test_the_example_in_the_docs(read):
    page = (ROOT / "docs/operator/alerts.md").read_text("utf-8")
    alerting = read(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], IONOWATCH_WEBHOOK_SECRET="key")
    assert alerting.rules == (
        Rule("amazon", "fp_station", "strong", 600, stations=("BELE", "NAUS", "SAGA")),
        Rule("airport", "roti", "moderate", 120, region=Box(-26, -21, -49, -44), least_satellites=2),
    )
    assert alerting.webhook_secret == "key" and "key" not in repr(alerting) and "hooks" not in repr(alerting)


def test_the_example_of_a_place_in_the_docs(read):
    page = (ROOT / "docs/operator/alerts.md").read_text("utf-8")
    alerting = read(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[1] + RULE)
    assert alerting.place_rules == (PlaceRule("Belém airport", -1.38, -48.48, 20),)
    assert alerting.rules == (Rule("x", "roti", "strong"),) and "48.48" not in repr(alerting)


def test_defaults(read):
    assert read(PLACE).place_rules == (PlaceRule("x", -1.38, -48.48, 30, 300),)
    assert read("").rules == (Rule("strong-fp", "fp_station", "strong"),)
    assert read("[alerts.rules]").rules == ()
    (rule,) = read('[alerts.rules.x]\nindex = "σφ"\nlevel = "Very weak"\nstations = "BELE, SAGA"').rules
    assert rule == Rule("x", "sigma_phi", "very_weak", stations=("BELE", "SAGA"))
    assert read("", IONOWATCH_WEBHOOK_URL="http://127.0.0.1/x").settings.webhook_url == "http://127.0.0.1/x"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RULE.replace("roti", "rotti"), "index in [alerts.rules.x]: there is no index 'rotti'"),
        (RULE.replace("roti", "s4"), "Give one with levels"),
        (RULE.replace("roti", "all"), "Give one with levels"),
        (RULE.replace("strong", "low"), "give moderate or strong"),
        (RULE.replace(".x", ".silence"), "a name can't be 'silence'"),
        (RULE.replace(".x", ""), "a heading like [alerts.rules.NAME]"),
        ('[[alerts.rules]]\nindex = "roti"', "a heading like [alerts.rules.NAME]"),
        ('index = "fp"\n' + RULE, "roti is not computed"),
        (RULE + "hold = 1", "The nearest is hold_s"),
        (RULE + "hold_s = -1", "hold_s in"),
        (RULE + "stations = []", "it names none"),
        (RULE + 'systems = "GPS"', "give letters from GRECJ"),
        (RULE + "region = [1, 2, 3, 4]", "give degrees, like"),
        (RULE + "region = { south = 5, north = 0, west = 0, east = 1 }", "south lies north of north"),
        (RULE + "region = { south = 0, north = 1, west = 310, east = 320 }", "west in the region of"),
        (RULE.replace("roti", "Fp") + "least_satellites = 2", "belongs to the whole station"),
        (PLACE + "within_min = 45", "Give a number from 5 to 30"),
        (PLACE + "within = 20", "The nearest is within_min"),
        (PLACE + 'index = "roti"', "Make two rules"),
        (PLACE.replace("-48.48", "311.5"), "lon in bubble_at of [alerts.rules.x]"),
        (PLACE.replace("-1.38", "nan"), "lat in bubble_at of"),
        (PLACE.replace("bubble_at", "bubble"), "The nearest is bubble_at"),
        ('[alerts.rules.x]\nbubble_at = "BELE"', "give the place in degrees"),
        ("[alerts.rules.x]\nwithin_min = 20", "give the place in degrees"),
        ("".join(RULE.replace(".x", f".x{n}") for n in range(101)), "there are over 100"),
        ('[alerts]\nwebhook_url = "hooks.example/s3cr3t"', "begins with https://"),
        ('[alerts]\nwebhook_url = "http://hooks.example:s3cr3t/"', "begins with https://"),
        ('[alerts]\nwebhook_secret = "s3cr3t"', "can't stand in this file"),
        ('[alerts]\nwebhook_secret_file = "missing"', "webhook_secret_file"),
    ],
    ids=lambda each: each[-30:],
)
def test_a_mistake_is_named(read, text, words):
    with pytest.raises(InputError) as raised:
        read(text)
    assert words in str(raised.value) and "s3cr3t" not in str(raised.value)
