"""Two ways to establish that a browser is the user's. The page's URL proves nothing."""

from collections.abc import Awaitable, Callable
from datetime import timedelta
from typing import TypeAlias

from aiohttp import web

from wsf.toolkit import record, store_key
from wsf_services.interaction import screens
from wsf_services.interaction.people import Person
from wsf_services.interaction.visits import TurnedAway, Visit

_SPACE = "interaction-guesses"
_MOST_GUESSES = 5
_WINDOW = timedelta(minutes=15)


class SessionLogin:
    """Identifies the user at the question page by the web login that your service already has.

    `await identify(request)` returns the browser's `Person`. For a browser with no session it
    returns None, or raises a redirect to your login page.
    """

    def __init__(self, identify: Callable[[web.Request], Awaitable[Person | None]]) -> None:
        self._identify = identify

    async def challenge(self, visit: Visit) -> web.Response | None:
        """Return None if the browser is the user's, and otherwise turn it away."""
        if await self._identify(visit.request) != visit.pending.person:
            advice = "Log in as the person whom this question is for, and try again."
            raise TurnedAway(403, advice, "the browser has no session, or another user's")
        return None


class PasswordLogin:
    """Identifies the user at the question page by a password.

    `await verify(person, password)` checks it. The password must be one that callers never see, so
    not the one with which a caller logs the user in.
    """

    def __init__(self, verify: Callable[[Person, str], Awaitable[bool]]) -> None:
        self._verify = verify

    async def challenge(self, visit: Visit) -> web.Response | None:
        """Return None if the browser is the user's, and otherwise the page that asks for the
        password.
        """
        if visit.has_secret:
            return None
        if not (password := visit.field("password")):
            return screens.password_form(visit)
        store, pending = visit.provider.store, visit.pending
        # For each caller apart, so that one which guesses cannot lock her out at the others.
        key = store_key(visit.provider.id, pending.caller, *pending.person)
        if await store.increment(_SPACE, key, _WINDOW) > _MOST_GUESSES:
            advice = "There were too many wrong passwords. Try again in a quarter of an hour."
            raise TurnedAway(429, advice, f"too many guesses at the questions of {pending.caller}")
        if await self._verify(pending.person, password) is not True:
            record("refused", at=visit.request.path, fault="403", remote=visit.request.remote)
            return screens.password_form(visit, problem="That password is not right.")
        await store.take(_SPACE, key)
        return None


Login: TypeAlias = SessionLogin | PasswordLogin
