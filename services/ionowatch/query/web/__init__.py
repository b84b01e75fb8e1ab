"""The live map: a page, and the routes that feed it from the partners' API."""

from ionowatch.query.web.frames import Situation
from ionowatch.query.web.server import serving_page

__all__ = ["Situation", "serving_page"]
