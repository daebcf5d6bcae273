"""The base of an Interaction Service: a provider that can reach users, and asks for others."""

import logging
from collections.abc import Awaitable, Callable
from datetime import timedelta
from typing import Any, TypeAlias

import anyio

from wsf import ConfigError, Element, Request, Service, XmlError
from wsf.toolkit import Refusal, Status, check_size, listed, whole_number
from wsf_services.interaction.inquiries import Answers, Inquiry, Unfit, spelled
from wsf_services.interaction.markup import (
    CANCEL,
    IS,
    REQUEST_ACTION,
    RESPONSE_ACTION,
    TIMEOUT,
    TOO_SHORT,
    read_inquiry,
    write_response,
)
from wsf_services.interaction.people import Person, caller_of, person_of
from wsf_services.interaction.places import MOST_PENDING, Places

Asker: TypeAlias = Callable[[Request, Person, Inquiry], Awaitable[Answers | None]]

_log = logging.getLogger("wsf")
_MOST_INQUIRIES = 8
_MOST_ELEMENTS = 20_000
_MOST_BYTES = 1024 * 1024


class InteractionService(Service):
    """The base of an Interaction Service, which asks users questions for other providers.

    `await ask(request, person, inquiry)` reaches the user in your own way, such as by an app.

    It returns her answers, or None if she cancels, and is cancelled when the time is up. The
    inquiry's text is a partner's, so show it as text. Other `options` are those of `Service`.
    """

    def __init__(
        self,
        ask: Asker,
        *,
        least_time: timedelta = timedelta(seconds=10),
        most_time: timedelta = timedelta(minutes=2),
        most_pending: int = MOST_PENDING,
        **options: Any,
    ) -> None:
        super().__init__(IS.uri, **options)
        self._ask = ask
        self._least_seconds = least_time.total_seconds()
        self._most_seconds = most_time.total_seconds()
        self._most_pending = most_pending
        self.action(
            REQUEST_ACTION,
            reply_action=RESPONSE_ACTION,
            element=IS.tag("InteractionRequest"),
            reply_element=IS.tag("InteractionResponse"),
        )(self._handle)

    async def _handle(self, request: Request) -> Element:
        try:
            return write_response(Status("OK"), await self._answers_to(request))
        except Refusal as refusal:
            _log.info("an inquiry from %s got no answer: %s", request.sender, refusal)
            return write_response(Status.of("Failed", *refusal.codes), {})

    async def _answers_to(self, request: Request) -> dict[str, str]:
        caller, person = caller_of(request), person_of(request)
        if caller is None or person is None:
            raise Refusal("it needs a partner's key and a user's token", "ActionNotAuthorized")
        if request.body.get("signed") is not None:
            raise Refusal("it wants a statement that the user has signed", "NotSigned")
        inquiries, seconds = _inquiries_in(request.body), self._seconds_for(request.body)
        texts: dict[str, str] = {}
        async with Places(request.provider, self._most_pending).holding(caller, person, seconds):
            with anyio.move_on_after(seconds):
                for inquiry in inquiries:
                    texts |= _checked(inquiry, await self._ask(request, person, inquiry))
                return texts
        raise Refusal(f"the user did not answer in {seconds:g} s", TIMEOUT)

    def _seconds_for(self, body: Element) -> float:
        if body.get("maxInteractTime") is None:
            return self._most_seconds
        if (allowed := whole_number(body, "maxInteractTime")) < self._least_seconds:
            raise Refusal(f"it allows only {allowed} s", TOO_SHORT)
        return min(allowed, self._most_seconds)


def _inquiries_in(body: Element) -> list[Inquiry]:
    check_size(body, _MOST_ELEMENTS, _MOST_BYTES)
    inquiries = [read_inquiry(x) for x in listed(body, IS.tag("Inquiry"), most=_MOST_INQUIRIES)]
    names = [question.name for each in inquiries for question in each.questions]
    if not names or len(set(names)) < len(names):
        raise XmlError("an InteractionRequest needs questions, each with a name of its own")
    return inquiries


def _checked(inquiry: Inquiry, answers: Answers | None) -> dict[str, str]:
    if answers is None:
        raise Refusal("the user cancelled", CANCEL)
    try:
        return spelled(inquiry.read(spelled(answers)))
    except Unfit as error:
        raise ConfigError(f"`ask` returned an answer that does not fit: {error}") from None
