import pytest

from ionowatch.config import load_cluster, load_method, server_password
from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.model.settings import Settings

TEXT = """
store = "https://ana@db.example:8443/iono"
index = "roti"
[method]
mask = 20
[cluster]
kafka = ["one.example", "[::1]:9093"]
partitions = 6
session_s = 20
kafka_password_file = "secret.txt"
[accounts.rbmc]
user = "ana"
password_env = "ONLY_INGEST_HAS_THIS"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "secret.txt").write_bytes("\ufeffsenha não\r\n".encode("utf-16-le"))
    (tmp_path / "cluster.toml").write_text(TEXT)
    return tmp_path / "cluster.toml"


def test_a_flag_comes_before_a_variable_and_that_before_the_file(path):
    environ = {"IONOWATCH_PARTITIONS": "8", "IONOWATCH_PREFIX": "iw", "IONOWATCH_KAFKA_TLS": "TRUE"}
    settings, dsn = load_cluster(path, {"prefix": "own"}, environ)
    assert (settings.prefix, settings.partitions, settings.session_s, settings.kafka_tls) == (
        "own",
        8,
        20,
        True,
    )
    assert (settings.kafka, dsn) == ("one.example:9092,[::1]:9093", "https://ana@db.example:8443/iono")
    assert server_password(settings, "kafka", {}) == "senha não"
    assert server_password(settings, "store", {"IONOWATCH_STORE_PASSWORD": "x y\n"}) == "x y"
    assert load_method(path) == (Settings(mask=20), ("roti",))
    assert load_cluster(None, {}, {}) == (ClusterSettings(), "")


@pytest.mark.parametrize(
    ("line", "environ", "words"),
    [
        ("partitons = 3", {}, "no key 'partitons'. The nearest is partitions"),
        (
            'kafka_password = "hunter2"',
            {},
            "a password can't stand in this file. Set IONOWATCH_KAFKA_PASSWORD",
        ),
        ('kafka_ca_file = "gone.pem"', {}, "there is no such file"),
        ("kafka_ca_file = 3", {}, "kafka_ca_file in [cluster]: give some text"),
        ('kafka = "kafka://one:9092"', {}, "give HOST:PORT, with no scheme"),
        ("kafka = 9092", {}, "kafka can't be 9092: give HOST:PORT"),
        ("kafka = []", {}, "give HOST:PORT"),
        ("buffer_s = true", {}, "buffer_s can't be True"),
        ("", {"IONOWATCH_BUFFER_S": "1,5"}, "the variable IONOWATCH_BUFFER_S: buffer_s can't be '1,5'"),
    ],
)
def test_a_fault_is_named_with_its_place(path, line, environ, words):
    path.write_text(f"[cluster]\n{line}\n")
    with pytest.raises(InputError) as raised:
        load_cluster(path, {}, environ)
    assert words in str(raised.value) and "hunter2" not in str(raised.value)
