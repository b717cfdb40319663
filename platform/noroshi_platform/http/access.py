"""Who may use the API: programs on this machine or with the token, and never another site's web page."""

import hmac
import re

from aiohttp import web

from noroshi_platform.operations.base import RefusalError
from noroshi_platform.system.endpoints import is_loopback

SAFE_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


def admit(request: web.Request, token: str | None, is_page: bool) -> None:
    """Raise RefusalError for a request that may not be answered.

    The map's own files, for which `is_page`, hold no data. They load before it can ask for the token.
    """
    host = request.headers.get("Host", "localhost").lower()
    # A browser names the page's origin on every POST and WebSocket, and says when a GET is cross-site.
    origin = request.headers.get("Origin")
    foreign_origin = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
    cross_site = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    follows_link = is_page and request.headers.get("Sec-Fetch-Dest") == "document"
    if foreign_origin or (cross_site and not follows_link):
        raise RefusalError(403, "a web page from another origin cannot use this API")
    if token is not None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="replace"), token.encode())
        if not is_page and (scheme.lower() != "bearer" or not matches):
            raise RefusalError(401, "this station needs its token, as in: Authorization: Bearer TOKEN")
    # A site can point its own name at 127.0.0.1, which makes its page look same-origin.
    elif not is_loopback(re.sub(r":\d+$", "", host).strip("[]")):
        raise RefusalError(403, "without a token the API answers only to localhost or a loopback address")
