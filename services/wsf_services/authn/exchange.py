"""The server's side of the authentication exchange (section 4.7 of the specification).

Between messages an exchange is in one of two states. It is NEW, or we have sent a challenge and it
is a stored THREAD, which the next request names in RelatesTo. That request is one event. The table
at the end says what follows. Whatever does not end in a challenge ends the exchange, because a
thread is taken from the store when it is read.
"""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Literal

from wsf import LibertyFault, Request, Response
from wsf.toolkit import Status, new_message_id, quoted, record, store_key
from wsf_services.authn.contexts import rank
from wsf_services.authn.messages import MECHANISM_NAME, SaslRequest, SaslResponse
from wsf_services.authn.policy import LoginPolicy
from wsf_services.authn.sasl import Attempt, Challenge, SaslMechanism, Success
from wsf_services.authn.threads import Thread
from wsf_services.authn.throttle import Throttle
from wsf_services.authn.watching import WatchedDirectory
from wsf_services.issuing.issuer import Issuer
from wsf_services.issuing.sessions import Session

_log = logging.getLogger("wsf")


class State(Enum):
    NEW = auto()
    THREAD = auto()


class Event(Enum):
    OFFER = auto()
    """Names mechanisms; in a thread, others than the one that is running."""
    ANSWER = auto()
    ABORT = auto()
    VIOLATION = auto()
    """A bad name, data with a list of mechanisms, or a context after the first request."""


class Exchange:
    """One request's part in an exchange."""

    def __init__(self, issuer: Issuer, policy: LoginPolicy, request: Request) -> None:
        self._issuer = issuer
        self._policy = policy
        self._request = request
        self._message = message = SaslRequest.from_element(request.body)
        self._thread = Thread(
            offered=list(message.mechanisms), authz_id=message.authz_id, context=message.context
        )
        self._throttle = Throttle(policy.guess_limits, request)
        self._watched = WatchedDirectory(issuer.directory)
        self._reply_id = new_message_id()
        self._announced: str | None = None
        """The mechanism that begins with this response."""

    async def run(self) -> Response:
        state = State.NEW if self._request.relates_to is None else State.THREAD
        if state is State.THREAD:
            thread = await Thread.take(self._request)
            if thread is None:
                raise LibertyFault("InvalidRefToMsgID", "no exchange is waiting for this message")
            self._thread = thread
        response = await TRANSITIONS[state, self._event(state)](self)
        response = replace(response, mechanism=self._announced)
        return Response(response.to_element(), message_id=self._reply_id)

    def _event(self, state: State) -> Event:
        message = self._message
        if not message.mechanisms:
            return Event.ABORT
        if (
            not all(map(MECHANISM_NAME.fullmatch, message.mechanisms))
            or (len(message.mechanisms) > 1 and message.data is not None)
            or (state is State.THREAD and message.context is not None)
        ):
            return Event.VIOLATION
        return Event.ANSWER if message.mechanisms == (self._thread.mechanism,) else Event.OFFER

    async def begin(self) -> SaslResponse:
        if session := await self._renewable_session():
            self._announced = self._thread.offered[0]
            # The one token that outlasts its source. The session's lifetime still bounds it.
            return await self._succeed(replace(session, ends=None), None)
        context, request = self._thread.context, self._request
        usable = [each for each in self._policy.mechanisms if self._is_usable(each)]
        if context is not None:
            usable = [each for each in usable if context.is_met_by(each.authn_class(request))]
            usable.sort(key=lambda each: context.preference(each.authn_class(request)))
        if not usable:
            offered = self._thread.offered
            hint = "; PLAIN needs TLS" if "PLAIN" in offered and not request.channel.tls else ""
            return self._abort(f"we can run none of {quoted(offered)} as it asks{hint}")
        return await self._start(usable[0], self._message.data)

    async def answer(self) -> SaslResponse:
        mechanism = self._policy.mechanism(self._thread.mechanism)
        if mechanism is None:
            return self._abort(f"this worker does not have {self._thread.mechanism}")
        return await self._step(mechanism, self._message.data)

    async def client_aborts(self) -> SaslResponse:
        return self._abort("the client aborted")

    async def we_abort(self) -> SaslResponse:
        return self._abort("the request breaks the rules of the exchange")

    def _is_usable(self, mechanism: SaslMechanism) -> bool:
        return mechanism.name in self._thread.offered and mechanism.is_available(self._request)

    async def _start(self, mechanism: SaslMechanism, data: bytes | None) -> SaslResponse:
        self._announced = self._thread.mechanism = mechanism.name
        self._thread.state, self._thread.is_transformed = None, False
        return await self._step(mechanism, data)

    async def _step(self, mechanism: SaslMechanism, data: bytes | None) -> SaslResponse:
        thread, passwords = self._thread, self._policy.passwords
        attempt = Attempt(
            self._request,
            self._watched.as_directory(),
            passwords,
            self._throttle,
            thread.is_transformed,
        )
        state = None if thread.state is None else bytes.fromhex(thread.state)
        result = await mechanism.step(attempt, state, data)
        if isinstance(result, Challenge):
            is_first = self._announced is not None and mechanism.uses_password
            thread.state, thread.is_transformed = result.state.hex(), True
            await thread.save(self._request, self._reply_id)
            transforms = passwords.transforms if is_first else ()
            return SaslResponse(Status("Continue"), data=result.data, transforms=transforms)
        name = attempt.name
        if result is None or (name is not None and await self._throttle.is_blocked(name)):
            is_over = name is not None and await self._throttle.note_failure(name)
            cause = "too many failures" if is_over else "the credentials are wrong"
            return self._abort(f"{mechanism.name}: {cause}", "InvalidCredentials")
        return await self._pass(mechanism, result)

    async def _pass(self, mechanism: SaslMechanism, result: Success) -> SaslResponse:
        thread, directory = self._thread, self._issuer.directory
        principal = await directory.principal(result.name)
        if principal is None or thread.name not in (None, result.name):
            return self._abort("the mechanisms proved different users", "InvalidCredentials")
        if result.authz_id and thread.authz_id not in (None, result.authz_id):
            return self._abort("the request and the mechanism name different authorization IDs")
        proved = await self._issuer.sessions.of_principal(principal)
        if proved is None or not await self._still_holds(proved):
            return self._abort("the credentials changed during the login", "InvalidCredentials")
        if mechanism.uses_password:
            await self._throttle.note_success(result.name)
        thread.name, thread.authz_id = result.name, result.authz_id or thread.authz_id
        thread.passed[mechanism.name] = mechanism.authn_class(self._request)
        if (
            wanted := await self._policy.next_mechanism(principal, list(thread.passed))
        ) is not None:
            further = self._policy.mechanism(wanted)
            if further is None or not self._is_usable(further) or wanted in thread.passed:
                return self._abort(f"policy wants {wanted} next, which the client cannot run")
            return await self._start(further, None)
        session = await self._authorized(proved)
        if session is None:
            return self._abort(f"{quoted(result.name)} may not act as {quoted(thread.authz_id)}")
        classes = [each for each in thread.passed.values() if self._meets_context(each)]
        return await self._succeed(
            await self._issuer.sessions.begin(session, max(classes, key=rank)), result.data
        )

    async def _still_holds(self, proved: Session) -> bool:
        """A change of credentials ends the session identifier, which we already have. So a change
        either shows here, or comes later and ends the session."""
        earlier, self._thread.session = self._thread.session, store_key(proved.identifier)
        return earlier in (None, self._thread.session) and not await self._watched.has_changed()

    async def _authorized(self, proved: Session) -> Session | None:
        authz_id = self._thread.authz_id
        if authz_id is None or authz_id == proved.principal.name:
            return proved
        is_allowed = await self._policy.may_act_as(proved.principal, authz_id)
        principal = await self._issuer.directory.principal(authz_id) if is_allowed else None
        session = await self._issuer.sessions.of_principal(principal) if principal else None
        return session and replace(session, actor=proved.identifier)

    async def _renewable_session(self) -> Session | None:
        """Otherwise the token is no help, and the client authenticates as if it had none."""
        session = await self._issuer.sessions.of(self._request)
        is_renewable = (
            session is not None
            and session.is_login
            and self._message.data is None
            and self._thread.authz_id in (None, session.principal.name)
            and self._meets_context(session.authn_class)
        )
        return session if is_renewable else None

    def _meets_context(self, authn_class: str) -> bool:
        return self._thread.context is None or self._thread.context.is_met_by(authn_class)

    async def _succeed(self, session: Session, data: bytes | None) -> SaslResponse:
        references = await self._issuer.own_references(session)
        self._record("accepted", invoker=session.principal.name)
        return SaslResponse(Status("OK"), data=data, references=references)

    def _abort(self, cause: str, *second_level: str) -> SaslResponse:
        # Not the name that was tried: people type their password there.
        _log.warning("a login from %s failed: %s", self._request.channel.remote, cause)
        self._record("refused")
        return SaslResponse(Status.of("Abort", *second_level))

    def _record(self, decision: Literal["accepted", "refused"], **fields: str) -> None:
        remote = self._request.channel.remote
        record(
            decision,
            kind="login",
            mechanism=self._announced or self._thread.mechanism,
            remote=remote,
            **fields,
        )


TRANSITIONS: dict[tuple[State, Event], Callable[[Exchange], Awaitable[SaslResponse]]] = {
    (State.NEW, Event.OFFER): Exchange.begin,
    (State.NEW, Event.ABORT): Exchange.client_aborts,
    (State.NEW, Event.VIOLATION): Exchange.we_abort,
    (State.THREAD, Event.ANSWER): Exchange.answer,
    (State.THREAD, Event.OFFER): Exchange.client_aborts,
    (State.THREAD, Event.ABORT): Exchange.client_aborts,
    (State.THREAD, Event.VIOLATION): Exchange.we_abort,
}
