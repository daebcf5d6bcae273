"""Tells realms that a session has ended, and keeps trying until they have heard."""

import logging
from datetime import timedelta

import anyio

from wsf_services.authxml.agenda import SLOT, Agenda
from wsf_services.authxml.entities import Session, Status
from wsf_services.authxml.logins import Login, Logins
from wsf_services.authxml.party import Party
from wsf_services.authxml.sending import Sender

_RETRY_AFTER = timedelta(minutes=1)
_AT_ONCE = 32
_log = logging.getLogger("wsf")


class Endings:
    def __init__(self, party: Party, logins: Logins, sender: Sender) -> None:
        self._party = party
        self._logins = logins
        self._sender = sender
        self._agenda = Agenda(party)
        self._in_hand: set[str] = set()
        """Taken from the agenda and not yet dealt with, perhaps because the store failed."""

    async def watch(self, login: Login) -> None:
        await self._agenda.add(login.session.id, self._logins.deadline(login))

    async def end(
        self, key: str, status: Status, *aware: str, patience: float | None = None
    ) -> tuple[str, ...]:
        login = await self._logins.update(key, lambda x: x.ended(status).without(*aware))
        return await self.announce(login, patience) if login else ()

    async def announce(self, login: Login, patience: float | None = None) -> tuple[str, ...]:
        """Return the realms that could not be told, or not within `patience` seconds."""
        if not login.realms:
            return ()
        # First, so that another worker carries on if this one dies.
        await self._agenda.add(login.session.id, self._party.provider.clock() + _RETRY_AFTER)
        told: set[str] = set()

        async def tell(realm: str, alias: str) -> None:
            ended = Session(alias, login.session.principal, status=login.session.status)
            if await self._sender.notify(realm, ended):
                told.add(realm)

        with anyio.move_on_after(patience):
            async with anyio.create_task_group() as tasks:
                for realm, alias in login.realms.items():
                    tasks.start_soon(tell, realm, alias)
        await self._logins.update(login.session.id, lambda current: current.without(*told))
        return tuple(realm for realm in login.realms if realm not in told)

    async def sweep(self) -> None:
        async for key in self._agenda.take_due():
            self._in_hand.add(key)
        due = list(self._in_hand)

        async def work() -> None:
            while due:
                key = due.pop()
                if (login := await self._logins.find(key)) is not None:
                    await (self.announce if login.session.has_ended else self.watch)(login)
                self._in_hand.discard(key)

        async with anyio.create_task_group() as tasks:
            for _ in range(min(len(due), _AT_ONCE)):
                tasks.start_soon(work)

    async def keep_sweeping(self) -> None:
        while True:
            await anyio.sleep(SLOT.total_seconds())
            try:
                await self.sweep()
            except Exception:
                _log.exception("AuthXML could not look for sessions that have timed out")
