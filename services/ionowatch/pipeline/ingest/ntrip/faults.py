"""The ways in which a caster fails, each with its own remedy."""

import difflib
import socket
import ssl
from collections.abc import Sequence
from http import HTTPStatus

from ionowatch.errors import InputError, printable
from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster


class NtripError(InputError):
    """A connection that failed or ended. The message leaves it to the caller to name the caster."""


class NtripLoginRefused(NtripError):
    """The caster refused the login, or asked for one."""


class NotFound(NtripError):
    """The caster has no such mountpoint, or no sourcetable."""


class Unanswered(NtripError):
    """The caster hung up on the request, or could not read it. An old one does so with version 2."""


def of_connecting(fault: OSError, caster: NtripCaster) -> NtripError:
    """Explain a failure to connect."""
    if isinstance(fault, ssl.SSLCertVerificationError):
        return NtripError(
            f"the caster's certificate is not trusted ({printable(fault.verify_message).rstrip('.')}). "
            "Check the host name and this computer's clock, or give its authority's certificate as ca_file."
        )
    if isinstance(fault, ssl.SSLError):
        return NtripError(
            f"TLS failed on port {caster.port} ({fault.reason}). Check the port, or try http:// for https://."
        )
    if isinstance(fault, socket.gaierror):
        return NtripError(f"the host {caster.host} can't be found. Check its spelling and the network.")
    if isinstance(fault, ConnectionRefusedError):
        return NtripError(f"{caster.address} refused the connection. Check the port, and that it is running.")
    if isinstance(fault, TimeoutError):
        return NtripError(
            f"{caster.address} can't be reached within {caster.silence_s:g} s. "
            f"Check that the firewall lets port {caster.port} out."
        )
    cause = fault.strerror or str(fault) or "it hung up"
    return NtripError(f"{caster.address} can't be reached ({cause}). Check the address and the network.")


def of_status(status: int, account: NtripAccount | None) -> NtripError:
    """Explain an HTTP status other than 200."""
    if status == HTTPStatus.UNAUTHORIZED:
        if not account:
            return NtripLoginRefused("the caster asks for a login. Give a user and a password.")
        return NtripLoginRefused(
            f"the caster refused the password of {account.user}. "
            "Check the user and the password, and that the account may have this stream."
        )
    if status == HTTPStatus.FORBIDDEN:
        return NtripLoginRefused("the caster forbids the request (403). Ask its operator for access.")
    if status == HTTPStatus.NOT_FOUND:
        return NotFound("the server has no sourcetable (404). Check the host and the port.")
    if status in (HTTPStatus.CONFLICT, HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
        return NtripError(
            f"the caster is full or out of service ({status}). "
            "If that lasts, lower most_streams, or close other programs that use the account."
        )
    if status in (HTTPStatus.BAD_REQUEST, HTTPStatus.HTTP_VERSION_NOT_SUPPORTED):
        return Unanswered(f"the caster can't read the request ({status}). Check whether it needs https://.")
    if 300 <= status < 400:
        return NtripError(f"the caster has moved ({status}). Ask its operator for the new address.")
    return NtripError(f"the caster answered with status {status}. If that lasts, tell its operator.")


def of_mountpoint(mountpoint: str, listed: Sequence[str]) -> NtripError:
    """Explain a mountpoint that is not served, with the nearest of the listed names."""
    if mountpoint in listed:
        return NtripError(
            f"the caster lists {mountpoint}, but doesn't serve it now. If that lasts, tell its operator."
        )
    by_capitals = {name.upper(): name for name in listed}
    close = difflib.get_close_matches(mountpoint.upper(), by_capitals, 3, cutoff=0.4)
    hint = f" The nearest names are {', '.join(by_capitals[name] for name in close)}." if close else ""
    return NtripError(
        f"the caster has no mountpoint {mountpoint}, or its station is off the air.{hint} "
        "`ionowatch stations` lists them all."
    )
