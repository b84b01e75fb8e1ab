"""The partners' tokens. They are never a setting, and no message repeats any part of a line."""

import re
from collections.abc import Mapping
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.query.settings import Partner, QuerySettings, check_rate
from ionowatch.support.text_files import MAX_BYTES, read_text

_VARIABLE = "IONOWATCH_TOKENS"
_COMMENT = re.compile(r"(?:^|\s)#")  # within a token, it would silently cut it short
_NAME = re.compile(r"[\w.@-]{1,64}")
_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,512}")  # RFC 6750's characters


def read_partners(settings: QuerySettings, environ: Mapping[str, str]) -> tuple[Partner, ...]:
    """Read the partners from the tokens file or the environment.

    A source that names nobody is a fault, since it would leave the API open.
    """
    if not settings.tokens_file and _VARIABLE not in environ:
        return ()
    source = settings.tokens_file or f"the variable {_VARIABLE}"
    try:
        if settings.tokens_file:
            return _partners(read_text(Path(source), MAX_BYTES), settings.rate_per_s)
        return _partners(environ[_VARIABLE].replace(";", "\n"), settings.rate_per_s)
    except InputError as fault:
        raise InputError(f"{source}: {fault}") from None


def _partners(text: str, rate_per_s: float) -> tuple[Partner, ...]:
    by_token: dict[str, Partner] = {}
    rates: dict[str, float] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := _COMMENT.split(line)[0].split()):
            continue
        try:
            partner = _partner(words, rate_per_s)
            if partner.token in by_token:
                raise ValueError("an earlier line has the same token. Give each partner its own")
            if rates.setdefault(partner.name, partner.rate_per_s) != partner.rate_per_s:
                raise ValueError("an earlier line gives this partner another rate. Make them the same")
        except ValueError as fault:
            raise InputError(f"line {number}: {fault}.") from None
        by_token[partner.token] = partner
    if not by_token:
        raise InputError("it names no partner. Add a line with NAME TOKEN, or remove it to use no tokens.")
    return tuple(by_token.values())


def _partner(words: list[str], rate_per_s: float) -> Partner:
    if len(words) not in (2, 3) or not _NAME.fullmatch(words[0]):
        raise ValueError("give NAME TOKEN or NAME TOKEN CALLS_A_SECOND, with spaces between and no quotes")
    if not _TOKEN.fullmatch(words[1]):
        raise ValueError(
            "a token needs 16 to 512 letters, digits or any of ._~+/=-. Make one with openssl rand -hex 24"
        )
    try:
        return Partner(words[0], words[1], check_rate(words[2]) if words[2:] else rate_per_s)
    except ValueError as fault:
        raise ValueError(f"for the calls a second, {fault}") from None
