"""The caller's end: sends the browser to a service's page, and repeats the call when it is back."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from aiohttp import web

from wsf import Fault
from wsf.headers import RedirectRequest, UserInteraction
from wsf.toolkit import WSA, Declined, store_key
from wsf_services.tickets.urls import url_with

RETURN_TO = "ReturnToURL"
RESEND = "ResendMessage"

_Result = TypeVar("_Result")
_COOKIE_SECONDS = 3600
_LONGEST_ID = 500


async def with_redirects(
    browser: web.Request,
    return_to: str,
    call: Callable[..., Awaitable[_Result]],
    /,
    *arguments: Any,
    **options: Any,
) -> _Result:
    """Make a call for a browser's request, and let the service ask the user a question.

    It awaits `call(*arguments, **options)`. If the service wants to ask, this raises `HTTPSeeOther`
    to send the browser there. She comes back to `return_to`, whose handler must make the same call
    in the same way. `call` takes `headers` and `relates_to`, as `Client.call` does.
    """
    cookie = f"__Host-wsf-asked-{store_key(return_to)[:8]}"
    headers = list(options.pop("headers", ()))
    if not any(each.tag == UserInteraction.tag for each in headers):
        headers.append(UserInteraction(redirect=True))
    if (resend := browser.query.get(RESEND)) in ("0", "false"):
        raise Declined("the service asks us not to repeat the request", ("Failed", "Cancel"))
    fault_id = unquote(browser.cookies.get(cookie, ""))
    if resend is not None and fault_id and fault_id.isprintable():
        options["relates_to"] = fault_id
    try:
        return await call(*arguments, headers=headers, **options)
    except Fault as fault:
        # The client has refused the reply unless this URL is registered for the service.
        if (redirect := fault.header(RedirectRequest)) is None:
            raise
        response = web.HTTPSeeOther(url_with(redirect.url, RETURN_TO, return_to))
        ids = (each.text or "" for each in fault.headers if each.tag == WSA.tag("MessageID"))
        value = quote(next(ids, "").strip()[:_LONGEST_ID], safe="")
    response.headers["Cache-Control"] = "no-store"
    # Lax, not Strict: the browser comes back from the service's site.
    response.set_cookie(
        cookie, value, max_age=_COOKIE_SECONDS, secure=True, httponly=True, samesite="Lax"
    )
    raise response
