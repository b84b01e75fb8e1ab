"""The settings of a cluster: where Kafka and ClickHouse are, and how the services use them."""

import re
from dataclasses import dataclass
from typing import Any

from ionowatch.errors import InputError
from ionowatch.support.declared import check_file, choice, number, parse_settings, setting, switch, text
from ionowatch.support.network import host_and_port


def _brokers(given: Any) -> str:
    words = re.split(r"[,;\s]+", (given if isinstance(given, str) else ",".join(given)).strip(",; \r\n"))
    addresses = (host_and_port(word, 9092) for word in words)
    return ",".join(f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses)


def check_prefix(given: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", word := text(given)):
        raise ValueError("give up to 100 letters, digits, dots, dashes and underscores")
    return word


def _whole(low: int, high: int) -> Any:
    return number(low, high, whole=True)


@dataclass(frozen=True)
class ClusterSettings:
    """The settings under [cluster]."""

    kafka: str = setting("127.0.0.1:9092", _brokers, "HOST:PORT,...", "Kafka's brokers")
    kafka_tls: bool = setting(
        False, switch, "true|false", "whether to use TLS; any of the next three implies it"
    )
    kafka_ca_file: str = setting("", check_file, "FILE", "authority to trust in place of the system's")
    kafka_cert_file: str = setting("", check_file, "FILE", "client certificate")
    kafka_key_file: str = setting("", check_file, "FILE", "its key, unless that file holds it too")
    kafka_user: str = setting("", text, "NAME", "SASL account")
    kafka_password_file: str = setting(
        "", check_file, "FILE", "holds its password (or IONOWATCH_KAFKA_PASSWORD)"
    )
    kafka_mechanism: str = setting(
        "scram-sha-512", choice("scram-sha-512", "scram-sha-256", "plain"), "NAME", "SASL mechanism"
    )
    prefix: str = setting("ionowatch", check_prefix, "NAME", "begins the name of each topic and group")
    partitions: int = setting(12, _whole(1, 1000), "N", "of each topic, and so the most replicas of a role")
    replication: int = setting(0, _whole(0, 9), "N", "copies of a new topic; 0 takes one a broker, up to 3")
    retention_hours: float = setting(12.0, number(1, 120), "H", "how long epochs wait in Kafka for a stage")
    checkpoint_s: float = setting(300.0, number(0.1, 600), "S", "time between saves of a stream's state")
    session_s: float = setting(10.0, number(1, 300), "S", "silence after which a replica counts as dead")
    buffer_s: float = setting(300.0, number(1, 3000), "S", "how long ingest holds epochs while Kafka is away")
    buffer_mb: float = setting(256.0, number(1, 100_000), "MB", "the most that it holds")
    store_password_file: str = setting(
        "", check_file, "FILE", "holds ClickHouse's password (or IONOWATCH_STORE_PASSWORD)"
    )
    store_ca_file: str = setting("", check_file, "FILE", "authority to trust for ClickHouse")
    store_cert_file: str = setting("", check_file, "FILE", "client certificate for ClickHouse")
    store_key_file: str = setting("", check_file, "FILE", "its key, unless that file holds it too")
    store_cluster: str = setting("", text, "NAME", "ClickHouse cluster on which the tables are replicated")
    keep_days: int = setting(0, _whole(0, 18_250), "N", "age at which index values go; 0 keeps them for ever")
    rot_keep_days: int = setting(0, _whole(0, 18_250), "N", "the same for the rows of ROT and TEC")

    def __post_init__(self) -> None:
        parse_settings(self)
        for server in ("kafka", "store"):
            if getattr(self, f"{server}_key_file") and not getattr(self, f"{server}_cert_file"):
                raise InputError(f"{server}_key_file is set, and {server}_cert_file is not. Give both.")
