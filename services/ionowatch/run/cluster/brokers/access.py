"""The options for connecting to Kafka, and explanations of its faults."""

import logging
import re
import ssl
from typing import Any

from ionowatch.config import server_password
from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.support.tls import client_context

# By the words that aiokafka or the system use for it. The first match counts.
_FAULTS = {
    "AuthenticationFailed|Authentication failed": "it refused the login. Check kafka_user and the password.",
    "UnsupportedSaslMechanism|IllegalSaslState": "it doesn't offer that login. Check kafka_mechanism.",
    "AuthorizationFailed": "the account lacks a right ({}). Grant it the topics and groups of the prefix.",
    "InvalidSessionTimeout": "it refuses session_s. Keep it within the brokers' group.*.session.timeout.ms.",
    "NotEnoughReplicas": "too few copies of a topic are in step. Bring its brokers back.",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted. Check the host's name and kafka_ca_file.",
    "Connect call failed|Name or service|name resolution": (
        "it doesn't answer. Check that it runs, and that this is its address."
    ),
    "SSL|Connection at .* closed|reset by peer": (
        "it closed the connection. If it is not restarting, check kafka_tls and kafka_user."
    ),
}


class _LastComplaint(logging.Handler):
    """Keeps aiokafka's last logged fault, since it raises "Unable to bootstrap" whatever the cause."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith(("Unable connect", 'Unable to request metadata from "')):
            self.text = f"{record.getMessage()} {record.args!r}"


_complaint, _clients_log = _LastComplaint(), logging.getLogger("aiokafka")
_clients_log.addHandler(_complaint)
_clients_log.propagate = False  # in an outage it writes ten lines a second for each client


def explain(settings: ClusterSettings, fault: BaseException) -> str:
    said = f"{fault!r} {_complaint.text if 'bootstrap' in str(fault) else ''}"
    message = next(
        (text for sign, text in _FAULTS.items() if re.search(sign, said)), "it doesn't answer ({})."
    )
    return f"Kafka at {settings.kafka}: {message.format(str(fault)[:200] or type(fault).__name__)}"


def client_options(settings: ClusterSettings) -> dict[str, Any]:
    """Build the address, TLS and SASL options that every aiokafka client is made with."""
    context = _tls_context(settings)
    protocol = "SSL" if context else "PLAINTEXT"
    options = {"bootstrap_servers": settings.kafka, "ssl_context": context, "security_protocol": protocol}
    if not settings.kafka_user:
        return options
    if not (password := server_password(settings, "kafka")):
        raise InputError("kafka_user has no password. Set IONOWATCH_KAFKA_PASSWORD or kafka_password_file.")
    if settings.kafka_mechanism == "plain" and not context:
        raise InputError("kafka_mechanism plain would send the password in the clear. Set kafka_tls too.")
    return options | {
        "security_protocol": f"SASL_{protocol}",
        "sasl_mechanism": settings.kafka_mechanism.upper(),
        "sasl_plain_username": settings.kafka_user,
        "sasl_plain_password": password,
    }


def _tls_context(settings: ClusterSettings) -> ssl.SSLContext | None:
    if not (settings.kafka_tls or settings.kafka_ca_file or settings.kafka_cert_file):
        return None
    names = "kafka_ca_file", "kafka_cert_file", "kafka_key_file"
    return client_context(settings.kafka_ca_file, settings.kafka_cert_file, settings.kafka_key_file, names)
