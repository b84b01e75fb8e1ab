import re
from datetime import date

import pytest

from ionowatch.config import ESA_ULTRA_RAPID, load
from ionowatch.config.model import check_template
from ionowatch.errors import InputError
from tests.paths import ROOT

CASTER = '[[casters]]\nurl = "caster.example"\nmountpoints = ["PPTE0"]\n'
ACCOUNT = CASTER + '[accounts.a]\nuser = "ana"\n'
FULL = """
store = "results"  # estação
record = 'raw\\streams'
index = ["roti", "Fp"]

[method]
mask = 20
window_s = { roti = 600 }

[orbits]
ultra_rapid = false
files = ["senha.txt"]

[accounts.ibge]
user = "joão"
password_file = "senha.txt"
most_streams = 7

[[casters]]
url = "https://caster.example"
account = "ibge"
network = "São Paulo"
mountpoints = "*"
version = 1
silence_s = 5
date = 2024-01-10

[stations.prudente]
mountpoint = "PPTE0"
position = [3687624.3, -4620818.6, -2386880.3]
"""


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", newline="\n", **environ):
        (tmp_path / "senha.txt").write_text("s3cret é\n", encoding, newline=newline)
        (tmp_path / "live.toml").write_text(text, encoding, newline=newline)
        return load(tmp_path / "live.toml", environ)

    return call


def test_defaults(read, tmp_path):
    config = read(CASTER)
    assert (config.state, config.record) == (tmp_path / "ionowatch-state", None)
    assert config.store == str(config.state / "store")
    assert config.orbits.ultra_rapid == check_template(ESA_ULTRA_RAPID)
    assert (config.casters[0].account, config.casters[0].network) == (None, "caster.example")


def test_every_part(read, tmp_path):
    config = read(FULL)
    (caster,) = config.casters
    assert (config.store, config.record) == (str(tmp_path / "results"), tmp_path / "raw/streams")
    assert config.indices == ("roti", "fp_station")
    assert config.settings.label() == "v1 mask=20 window_s=roti=600"
    assert (config.orbits.ultra_rapid, config.orbits.files) == (None, (tmp_path / "senha.txt",))
    assert (caster.account.user, caster.account.password, caster.account.most_streams) == (
        "joão",
        "s3cret é",
        7,
    )
    assert (caster.caster.port, caster.caster.version, caster.date) == (443, 1, date(2024, 1, 10))
    assert config.stations["PRUDENTE"].mountpoint == "PPTE0"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_what_notepad_saves(read, encoding):
    assert read(FULL, encoding, "\r\n") == read(FULL)


def test_the_environment_overrides_and_no_password_is_shown(read):
    config = read(FULL, IONOWATCH_MASK="10", IONOWATCH_STORE="http://u:s3cret@db.example")
    assert (config.settings.mask, config.store) == (10, "http://u:s3cret@db.example")
    assert "s3cret" not in repr(config)
    with pytest.raises(InputError, match="the variable IONOWATCH_MASK: mask can't be 'low'"):
        read(FULL, IONOWATCH_MASK="low")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "names no caster"),
        ("stor = 1\n" + CASTER, "no key 'stor'. The nearest is store."),
        (CASTER + "mountpoint = 1", "number 1: there is no key 'mountpoint'. The nearest is mountpoints."),
        (CASTER + 'record = "x"', "Move it above the first heading"),
        (CASTER + "[method]\nmasc = 1", "[method]: there is no key 'masc'. The nearest is mask."),
        (CASTER + "[method]\nmask = 91", "[method]: mask can't be 91"),
        ('index = "rotti"\n' + CASTER, "index: there is no index 'rotti'. Did you mean roti?"),
        (CASTER + "version = true", "version in [[casters]] number 1: it can't be true"),
        (CASTER + "silence_s = nan", "from 1 to 3,600"),
        (CASTER + 'date = "10/01/2024"', "like 2024-01-10"),
        (CASTER + 'ephemerides = ["B*"]', "Name each relay in full"),
        (CASTER + 'exclude = "A, B"', "no space, comma"),
        (CASTER + 'ca_file = "senha.txt"', "no use without TLS"),
        (CASTER.replace("caster.e", "https://e") + 'ca_file = "senha.txt"', "holds no certificate"),
        (CASTER.replace("caster.e", "ana:s3cret@e"), "holds a login"),
        (CASTER.replace("[[casters]]", "[casters]"), "double brackets"),
        (CASTER.replace('["PPTE0"]', "[]"), "names no stream"),
        (CASTER + CASTER, "are both the station PPTE"),
        (FULL.replace('account = "ibge"', 'account = "igbe"'), "The nearest is ibge."),
        (CASTER + 'account = "ana:s3cret"', "not a login"),
        (ACCOUNT, "either password_env or password_file"),
        (ACCOUNT + 'password = "s3cret"', "give password_env"),
        (CASTER + 'password = "s3cret"', "give password_env"),
        (ACCOUNT + "password = s3cret", "line 6: it is not valid TOML"),
        (ACCOUNT + 'password_env = "s3cret"', "not the password"),
        (ACCOUNT + 'password_env = "MY_PASSWORD"', "MY_PASSWORD is not set"),
        (ACCOUNT + 'password_file = "s3cret"', "No such file"),
        (ACCOUNT + 'password_file = "live.toml"', "on one line"),
        (CASTER + "[stations.A]\nposition = [-22.1, -51.4, 430]", "not latitude and longitude"),
        (CASTER + "[stations.A]\nposition = 5", "Give [X, Y, Z]"),
        (CASTER + '[stations.A]\nmountpoint = "B"', "no caster has B"),
        (CASTER + '[orbits]\nultra_rapid = "false"', "false without them"),
        (CASTER + '[orbits]\nfiles = ["none.sp3"]', "none.sp3"),
        ('state = "senha.txt"\n' + CASTER, "is a file"),
        ('\nstate = "C:\\Users\\ana"\n' + CASTER, "line 2: it is not valid TOML"),
        ('state = "C:\\Users\\ana"\n' + CASTER, "single quotes"),
        ('state = "C:\\temp"\n' + CASTER, "single quotes"),
        ("state = “x”", "straight quotes"),
        ("index = [\n", "line 1"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        ("a = " + "1" * 5000, "thousands of digits"),
        ("#" * 2**21, "larger than"),
        ("abc\0\0\0def", "not plain text"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_fault_is_named(read, text, words):
    with pytest.raises(InputError, match=r"live\.toml") as raised:
        read(text)
    assert words in str(raised.value)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    "value", ["1", "-1.5", "true", '"x"', '""', "[]", "[[1]]", "{ a = 1 }", "01:02:03", "9" * 400]
)
def test_no_value_of_any_key_crashes(read, value):
    for line in re.findall(r"^\w+ = .*", FULL, re.MULTILINE):
        try:
            read(FULL.replace(line, f"{line.split()[0]} = {value}"))
        except InputError as fault:
            assert "live.toml" in str(fault)


def test_the_examples(read):
    assert load(ROOT / "examples/rbmc-ip.toml", {"RBMC_PASSWORD": "x"}).casters[0].account.most_streams == 5
    text = (ROOT / "examples/gnss-sp.toml").read_text("utf-8")
    with pytest.raises(InputError, match="CHANGE-ME is a placeholder"):
        read(text, GNSS_SP_PASSWORD="x")
    assert read(text.replace("CHANGE-ME", "caster.example"), GNSS_SP_PASSWORD="x").casters[0].patterns


def test_the_manuals_example(read):
    example = re.search(
        r"```toml\n(.*?)```", (ROOT / "docs/operator/settings-file.md").read_text("utf-8"), re.DOTALL
    )
    assert read(example[1], RBMC_PASSWORD="x").casters
