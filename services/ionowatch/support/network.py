"""Network addresses as users type them, and the default ports."""

import ipaddress
import re

GRPC_PORT, HTTP_PORT = 50051, 8080

_ADDRESS = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?", re.ASCII | re.IGNORECASE)


def host_and_port(given: str, default_port: int) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(given.strip())
    # The resolver raises an error of its own for an empty or overlong part of a name.
    if not found or int(found[2] or 0) > 65535 or re.search(r"^\.|\.\.|[^.]{64}", found[1]):
        raise ValueError("give HOST:PORT, with no scheme and no login")
    return found[1].strip("[]"), int(found[2] or default_port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
