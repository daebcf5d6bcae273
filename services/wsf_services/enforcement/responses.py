"""What the guard answers in a handler's place. Nothing in a request ever reaches a body."""

import logging
from http import HTTPStatus

from aiohttp import hdrs, web

from wsf.toolkit import new_reference, quoted, record
from wsf_services.tickets.urls import as_location

_log = logging.getLogger("wsf")
# The URL may hold a ticket, so it must reach neither a cache nor another site.
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer"}


def redirect(url: str) -> web.Response:
    return web.Response(status=303, headers={**_HEADERS, hdrs.LOCATION: as_location(url)})


def refusal(
    request: web.Request, status: int, cause: object, *, bug: BaseException | None = None
) -> web.Response:
    """The sender gets the status and a reference; only the log gets the cause."""
    reference, path = new_reference(), request.rel_url.raw_path
    _log.log(
        logging.ERROR if status >= 500 else logging.WARNING,
        "the guard refused %s %s with %d (reference %s): %s",
        *(request.method, quoted(path), status, reference, cause),
        exc_info=bug,
    )
    record("refused", at=path, fault=str(status), reference=reference, remote=request.remote)
    text = f"{HTTPStatus(status).phrase} (reference {reference})\n"
    return web.Response(status=status, text=text, headers=_HEADERS)
