"""Posts an alert to the operator's URL."""

import hashlib
import hmac
import json
from urllib.parse import urlsplit

import aiohttp

from ionowatch import __version__
from ionowatch.gnss.satellites import SYSTEM_NAMES
from ionowatch.v1 import api_pb2 as api

_TIMEOUT_S = 10
_HOPELESS = (400, 413, 422)  # these blame the alert itself. Any other fault can be mended.


class WebhookError(Exception):
    """A post that failed. Its message has only the URL's host, since the rest is often the password."""

    def __init__(self, url: str, cause: str, is_final: bool = False) -> None:
        super().__init__(f"The webhook at {urlsplit(url).hostname} {cause}.")
        self.is_final = is_final


def body_of(alert: api.Alert) -> dict[str, object]:
    event = "cleared" if alert.cleared_gps else "raised"
    when = (
        f"{event} at {alert.cleared_gps or alert.raised_gps} GPS{' (simulated)' if alert.simulated else ''}"
    )
    texts = ["id", "rule", "station", "index", "level", "satellite", "raised_gps", "cleared_gps"]
    match alert.kind:
        case api.ALERT_KIND_SILENCE:
            subject, own = _silence_in_words(alert), ["reason", "system"]
        case api.ALERT_KIND_BUBBLE:
            is_ahead = alert.arrival_gps > alert.raised_gps
            subject = f"bubble expected at {alert.arrival_gps} GPS" if is_ahead else "bubble overhead"
            own = ["arrival_gps"]
        case api.ALERT_KIND_NO_FORECAST:
            subject, own = f"no forecast of bubbles ({alert.reason})", ["reason"]
        case _:
            subject, own = f"{alert.level} {alert.index}", []
    return {
        "event": event,
        "kind": api.AlertKind.Name(alert.kind).removeprefix("ALERT_KIND_").lower(),
        **{name: getattr(alert, name) or None for name in (*texts, *own)},
        "worst_value": alert.worst_value if alert.HasField("worst_value") else None,
        "simulated": alert.simulated,
        "text": f"{alert.station or alert.rule}: {subject}, {when}",
    }


def _silence_in_words(alert: api.Alert) -> str:
    system = f" of {SYSTEM_NAMES.get(alert.system, alert.system)}" if alert.system else ""
    return f"no data{system} ({alert.reason})" if alert.reason else f"no data{system}"


async def post(url: str, secret: str, alert: api.Alert) -> None:
    """Post an alert once. Raises WebhookError unless the answer is 2xx."""
    fields = body_of(alert)
    body = json.dumps(fields).encode()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"ionowatch/{__version__}",
        "Idempotency-Key": f"{alert.id}-{fields['event']}",
    }
    if secret:
        headers["Ionowatch-Signature"] = f"sha256={hmac.digest(secret.encode(), body, hashlib.sha256).hex()}"
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_S)) as session,
            session.post(url, data=body, headers=headers, allow_redirects=False) as reply,
        ):
            status = reply.status
    except TimeoutError:
        raise WebhookError(url, f"gave no answer in {_TIMEOUT_S} s") from None
    except aiohttp.ClientConnectorCertificateError:
        raise WebhookError(url, "has a certificate that isn't trusted. SSL_CERT_FILE adds one") from None
    except (aiohttp.ClientError, OSError, ValueError) as fault:
        raise WebhookError(url, f"can't be reached ({type(fault).__name__})") from None
    if not 200 <= status < 300:
        raise WebhookError(url, f"answered {status}", status in _HOPELESS)
