"""The names in a folder, from a web page, from S3's pages, or from a list of stations in JSON."""

import html
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote, urlencode, urljoin, urlsplit
from xml.etree import ElementTree

from ionowatch.sources.archives.transfer import BadContent, TransferFault

MAX_PAGES = 100  # of 1,000 names

_LINK = re.compile(r"""href\s*=\s*(?:"([^"<>]*)"|'([^'<>]*)'|([^\s"'<>]+))""", re.I)
_CODE_KEYS = ("codigo", "código", "code", "estacion", "estación", "station", "site", "id", "nombre", "name")
_NO_LISTING = "it is not a listing, and may be an error page"


def names_on_page(page: str, url: str) -> list[str]:
    names, folder_path = [], unquote(urlsplit(url).path).rstrip("/")
    for link in _LINK.findall(page):
        with suppress(ValueError):
            target = urlsplit(urljoin(url, html.unescape("".join(link))))
            parent, _, name = unquote(target.path).rstrip("/").rpartition("/")
            names += [name] * (parent == folder_path)
    if not names and not re.search("index of|directory", page, re.I):
        raise BadContent(_NO_LISTING)
    return names


def names_in_bucket(url: str, get: Callable[[str], str]) -> list[str]:
    """List a folder by S3's ListObjectsV2, page after page. The bucket is the host."""
    folder = urlsplit(url)
    query = {"list-type": "2", "prefix": unquote(folder.path)[1:], "delimiter": "/"}
    names: list[str] = []
    for _ in range(MAX_PAGES):
        text = get(f"{folder.scheme}://{folder.netloc}/?{urlencode(query, quote_via=quote)}")
        try:
            page = ElementTree.fromstring("" if "<!DOCTYPE" in text else text)
        except ElementTree.ParseError:
            raise BadContent(_NO_LISTING) from None
        if not page.tag.endswith("ListBucketResult"):
            raise BadContent(_NO_LISTING)
        keys = (*page.iterfind("{*}Contents/{*}Key"), *page.iterfind("{*}CommonPrefixes/{*}Prefix"))
        names += [(key.text or "").removeprefix(query["prefix"]).rstrip("/") for key in keys]
        if page.findtext("{*}IsTruncated") != "true":
            return names
        if (token := page.findtext("{*}NextContinuationToken", "")) in ("", query.get("continuation-token")):
            raise BadContent("the listing is cut short, and doesn't say where it goes on")
        query["continuation-token"] = token
    raise TransferFault(f"the listing has over {MAX_PAGES} pages")


def codes_in_json(text: str) -> list[str]:
    """Find the stations' codes in a list of them, of objects or of GeoJSON's features."""
    try:
        codes = list(_codes(json.loads(text)))
    except (ValueError, RecursionError):
        raise BadContent(_NO_LISTING) from None
    if not codes:
        raise BadContent("it holds no station's code")
    return codes


def _codes(item: Any) -> Iterator[str]:
    if isinstance(item, list):
        for each in item:
            yield from [each.upper()] if _is_code(each) else _codes(each)
    elif isinstance(item, dict):
        fields = {key.lower(): value for key, value in item.items()}
        if code := next((fields[key] for key in _CODE_KEYS if _is_code(fields.get(key))), None):
            yield code.upper()
        else:
            for value in item.values():
                yield from _codes(value)


def _is_code(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"(?!\d{4})[A-Za-z0-9]{4}", value))
