"""The page's order of checks: the question, the way back, the form's origin, the user."""

import logging
from urllib.parse import parse_qs, urlsplit

import anyio
from aiohttp import hdrs, web

from wsf import Provider, StoreError
from wsf.toolkit import (
    current_partner,
    is_registered,
    is_same_address,
    new_reference,
    quoted,
    record,
)
from wsf_services.interaction import screens
from wsf_services.interaction.inquiries import Unfit
from wsf_services.interaction.logins import Login
from wsf_services.interaction.pending import Answered, Pending, Questions
from wsf_services.interaction.redirects import RESEND, RETURN_TO
from wsf_services.interaction.visits import TurnedAway, Visit
from wsf_services.tickets.urls import url_with

QUESTION = "question"

_log = logging.getLogger("wsf")
_FORM_SECONDS = 30
_MOST_FIELDS = 10_000
_OVER = "This question has been answered, or its time is up. Go back to the site that sent you."
_FORGED = "The form did not come from this page. Go back to the site that sent you."


class Page:
    def __init__(self, provider: Provider, url: str, login: Login, questions: Questions) -> None:
        self._provider = provider
        self._origin = f"https://{urlsplit(url).netloc}"
        self._login = login
        self._questions = questions

    async def handle(self, request: web.Request) -> web.Response:
        try:
            visit = await self._visit(request)
            if (challenge := await self._login.challenge(visit)) is not None:
                return challenge
            if screens.BUTTON not in visit.form:
                return screens.question_form(visit)
            return await self._submit(visit)
        except StoreError as error:
            return _notice(request, TurnedAway(503, "Try again in a moment.", str(error)))
        except TurnedAway as refusal:
            return _notice(request, refusal)

    async def _visit(self, request: web.Request) -> Visit:
        pending = await self._questions.with_id(request.query.get(QUESTION, ""))
        if pending is None or self._questions.is_late(pending):
            raise TurnedAway(404, _OVER, "the question is unknown, answered or late")
        return Visit(
            request=request,
            provider=self._provider,
            pending=pending,
            return_to=self._way_back(request, pending),
            form=await self._form_in(request) if request.method == hdrs.METH_POST else {},
        )

    def _way_back(self, request: web.Request, pending: Pending) -> str:
        url = request.query.get(RETURN_TO, "")
        partner = current_partner(self._provider, pending.caller)
        if partner is None or not partner.may_send:
            problem = f"{pending.caller} may no longer call us"
        elif not is_registered(url, partner.addresses):
            problem = f"it is not in the `addresses` of {partner.id}"
        elif urlsplit(url).scheme != "https":
            problem = "it is not https"
        elif RESEND in parse_qs(urlsplit(url).query, keep_blank_values=True):
            problem = f"it holds {RESEND} already"
        else:
            return url
        advice = "The site that sent you gave a return address that is not accepted here."
        raise TurnedAway(400, advice, f"{RETURN_TO} is {quoted(url)}: {problem}")

    async def _form_in(self, request: web.Request) -> dict[str, list[str]]:
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None and not is_same_address(origin, self._origin):
            raise TurnedAway(403, _FORGED, f"the form was sent from {quoted(origin)}")
        try:
            with anyio.fail_after(_FORM_SECONDS):
                text = (await request.read()).decode()
            return parse_qs(text, errors="strict", max_num_fields=_MOST_FIELDS)
        except (ValueError, TimeoutError) as error:
            raise TurnedAway(400, _FORGED, f"the form is unreadable: {type(error)}") from None

    async def _submit(self, visit: Visit) -> web.Response:
        if not visit.has_secret:
            raise TurnedAway(403, _FORGED, "the form lacks the question's secret")
        pending, texts = visit.pending, None
        if visit.field(screens.BUTTON) == screens.SEND:
            texts = {x.name: visit.field(screens.field_of(x)) for x in pending.inquiry.questions}
            if problems := _problems(pending, texts):
                return screens.question_form(visit, problems)
        if not await self._questions.answer(pending, Answered(texts)):
            raise TurnedAway(404, _OVER, "the question has just been answered")
        return screens.redirect(url_with(visit.return_to, RESEND, "true"))


def _problems(pending: Pending, texts: dict[str, str]) -> dict[str, str]:
    problems = {}
    for question in pending.inquiry.questions:
        try:
            question.read(texts[question.name])
        except Unfit as problem:
            problems[question.name] = str(problem)
    return problems


def _notice(request: web.Request, refusal: TurnedAway) -> web.Response:
    reference, status = new_reference(), refusal.status
    _log.log(
        logging.ERROR if status >= 500 else logging.WARNING,
        "the question page refused a browser with %d (reference %s): %s",
        *(status, reference, refusal),
    )
    record(
        "refused", at=request.path, fault=str(status), reference=reference, remote=request.remote
    )
    return screens.notice(status, refusal.advice, reference)
