"""What a handler calls to ask the user, and what the UserInteraction header lets it do."""

import re
from datetime import timedelta
from urllib.parse import urlsplit

from aiohttp import web

from wsf import ConfigError, DeadlineExceeded, Fault, LibertyFault, Provider, Request
from wsf.headers import RedirectRequest, UserInteraction
from wsf.toolkit import Declined, quoted
from wsf_services.interaction.client import TrustedServices, inquire
from wsf_services.interaction.fingerprints import fingerprint
from wsf_services.interaction.inquiries import Answers, Confirm, Inquiry
from wsf_services.interaction.logins import Login
from wsf_services.interaction.markup import TIMEOUT, TOO_SHORT
from wsf_services.interaction.page import QUESTION, Page
from wsf_services.interaction.pending import Questions
from wsf_services.interaction.people import Person, caller_of, is_for_another_user, person_of
from wsf_services.interaction.places import MOST_PENDING, Places

_HAS_ASKED = "wsf.interaction"
_PAGE_URL = re.compile(r"https://[^/?#\s]+/[^?#\s]*")


class Interaction:
    """Lets a handler ask the user for her consent, or for values, before it answers a request.

    It asks on the web page at `url` or, if the caller offers no browser, through `services`.
    `login` establishes that a browser is the user's. She has `most_time` to answer, and a caller
    that allows less than `least_time` is refused. A caller may have `most_pending` questions open.
    """

    def __init__(
        self,
        provider: Provider,
        url: str | None = None,
        login: Login | None = None,
        *,
        services: TrustedServices | None = None,
        least_time: timedelta = timedelta(seconds=30),
        most_time: timedelta = timedelta(minutes=10),
        most_pending: int = MOST_PENDING,
    ) -> None:
        if url is None and (services is None or login is not None):
            raise ConfigError("url: give the page's address and a `login`, or only `services`")
        if url is not None and not _PAGE_URL.fullmatch(url):
            raise ConfigError(f"url: write {url!r} like https://example.com/ask, with no query")
        if url is not None and not isinstance(login, Login):
            raise ConfigError(
                "login: the caller knows the page's address, and could answer for the user; give "
                "a SessionLogin or a PasswordLogin"
            )
        if not timedelta(0) < least_time <= most_time:
            raise ConfigError("least_time: it must be positive, and no longer than `most_time`")
        self.url = url
        """The address of the page, or None if there is none."""
        self._provider = provider
        self._login = login
        self._services = services
        self._least_seconds = least_time.total_seconds()
        self._most_seconds = most_time.total_seconds()
        self._places = Places(provider, most_pending)
        self._questions = Questions(provider, url or "", self._places)

    def mount(self, app: web.Application, path: str | None = None) -> None:
        """Add the page at `path`: by default, the path of `url` after the provider's own."""
        if self.url is None or self._login is None:
            raise ConfigError("there is no page to mount; give a `url` and a `login`")
        own = urlsplit(self._provider.url or "").path
        path = path or urlsplit(self.url).path.removeprefix(own)
        page = Page(self._provider, self.url, self._login, self._questions)
        app.router.add_get(path, page.handle)
        app.router.add_post(path, page.handle)

    async def consent(self, request: Request, question: str) -> bool:
        """Ask the user a yes-or-no question, and return whether she says yes.

        It works like `ask`.
        """
        answers = await self.ask(request, Inquiry("Your consent", Confirm("consent", question)))
        return answers is not None and answers["consent"] is True

    async def ask(self, request: Request, inquiry: Inquiry) -> Answers | None:
        """Ask the user some questions, and return her answers, or None if she cancels.

        It may raise a `Fault` that has the caller bring her to the page, and then repeat the
        request. Your handler then runs again from its start, so ask before you change anything.
        """
        if request.state.get(_HAS_ASKED):
            # The repeated request would spend the first answer before it met the second question.
            raise ConfigError("a handler can ask once; put all its questions in one Inquiry")
        request.state[_HAS_ASKED] = True
        caller, person = _parties(request)
        key = fingerprint(request, inquiry)
        if (answered := await self._questions.take_answer(key)) is not None:
            return None if answered.texts is None else inquiry.read(answered.texts)
        terms = request.header(UserInteraction) or UserInteraction()
        _check_permitted(terms, inquiry)
        seconds = self._seconds_under(terms)
        if is_for_another_user(request):
            inquiry = _prefaced(inquiry, "The request is made on behalf of another user.")
        if terms.redirect and self.url is not None:
            pending = await self._questions.for_request(key)
            if pending is not None and self._questions.is_late(pending):
                await self._questions.close(pending)
                if request.relates_to:
                    raise _timeout()
                pending = None
            pending = pending or await self._questions.open(key, caller, person, inquiry, seconds)
            raise RedirectRequest(f"{self.url}?{QUESTION}={pending.id}").fault()
        # Our own page names the caller. An Interaction Service knows only us.
        inquiry = _prefaced(inquiry, f"{caller} has made a request that needs your answer.")
        async with self._places.holding(caller, person, seconds):
            return await self._ask_a_service(request, terms, inquiry, seconds)

    def _seconds_under(self, terms: UserInteraction) -> float:
        allowed = terms.max_interact_seconds
        if allowed is not None and allowed < self._least_seconds:
            raise LibertyFault(TOO_SHORT, f"the user needs at least {self._least_seconds:g} s")
        return self._most_seconds if allowed is None else min(allowed, self._most_seconds)

    async def _ask_a_service(
        self, request: Request, terms: UserInteraction, inquiry: Inquiry, seconds: float
    ) -> Answers | None:
        if self._services is None or not terms.services:
            raise _required("its UserInteraction header offers no way that we can use")
        try:
            endpoint = await self._services.choose(request, terms.services)
        except (ConfigError, Declined) as error:
            raise _required(str(error)) from None
        try:
            return await inquire(
                self._services.client, endpoint, inquiry, seconds=seconds, language=terms.language
            )
        except DeadlineExceeded:
            raise _timeout() from None
        except Declined as error:
            if TIMEOUT in error.codes:
                raise _timeout() from None
            if TOO_SHORT in error.codes:
                raise LibertyFault(TOO_SHORT, "the user needs more time") from None
            raise _required(str(error)) from None


def _parties(request: Request) -> tuple[str, Person]:
    caller, person = caller_of(request), person_of(request)
    if caller is None:
        raise _required("an answer is for one caller, and no partner proved its key; have it sign")
    if person is None:
        raise _required("no token or target identity names a user")
    if request.attachments or request.unverified_attachments:
        raise _required("it has attachments, to which an answer cannot be bound")
    return caller, person


def _prefaced(inquiry: Inquiry, sentence: str) -> Inquiry:
    return Inquiry(inquiry.title, *inquiry.questions, help=f"{sentence} {inquiry.help}".strip())


def _check_permitted(terms: UserInteraction, inquiry: Inquiry) -> None:
    # ID-WSF 1.x has a prefix here, and peers differ on the first letter.
    choice = (terms.interact or "InteractIfNeeded").strip().rpartition(":")[2].casefold()
    if choice not in ("interactifneeded", "donotinteractfordata"):
        raise _required(f"its UserInteraction header says {quoted(terms.interact)}")
    if choice == "donotinteractfordata" and inquiry.is_for_data:
        raise LibertyFault("InteractionRequiredForData", "the user must be asked for data")


def _required(cause: str) -> Fault:
    cause = f"the user cannot be asked about this request: {cause}"
    return LibertyFault("InteractionRequired", "the user must be asked", cause=cause)


def _timeout() -> Fault:
    return LibertyFault(TIMEOUT, "the user did not answer in time")
