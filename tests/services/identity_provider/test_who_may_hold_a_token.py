"""Random histories of an identity provider with two workers, held to a model.

Every token that was ever given out stays in play, and anyone may present it anywhere. A request
must succeed exactly when the model allows it. What it yields must be about the same user, for a
current partner, and end no later than its source.
"""

import asyncio
import random
import tempfile
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import count
from pathlib import Path

import pytest

import wsf
from tests.support import circle
from tests.support.idp import SECRET, cheap_passwords, entry
from wsf import Endpoint, EndpointReference, Fault, Provider, Token
from wsf.saml import PERSISTENT, NameID, accept_assertion, read_assertion
from wsf.saml.saml2_writing import write_name
from wsf_bindings import InProcess
from wsf_services import Declined
from wsf_services.authn.messages import SASL_ACTION, SaslRequest, SaslResponse
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory
from wsf_services.discovery import Discovery
from wsf_services.identity_provider import GuessLimits, IdentityProvider, LoginPolicy
from wsf_services.mapping import MappingInput, map_identities
from wsf_services.sso.client import request_token

PARTNERS = ("wsc", "wsp", "other")


def id_of(name):
    return f"https://{name}.example.test"


@dataclass
class Account:
    name: str
    password: str
    is_removed: bool = False
    services: set = field(default_factory=set)


@dataclass(frozen=True)
class Held:
    kind: str
    """"login" and "bootstrap" are credentials here. "assertion", "identity" and "name" are not."""
    token: Token
    account: Account
    password: str
    """The one of the session that it comes from."""
    audience: str = "idp"
    holder: str | None = None

    @property
    def end(self):
        is_name = self.kind == "name"
        return None if is_name else read_assertion(self.token.element).conditions.not_on_or_after


class History:
    def __init__(self):
        self.outcomes = set()
        self.runner, self.stack = asyncio.Runner(), AsyncExitStack()
        self.run = self.runner.run
        self.clock, self.passwords, self.numbers = circle.Clock(), cheap_passwords(), count()
        self.standing = dict.fromkeys(PARTNERS, "current")
        self.accounts, self.used_passwords, self.held = {}, [], []
        folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        self.networks, self.providers = [InProcess(), InProcess()], []
        for network in self.networks:
            self.directory = self.run(self.stack.enter_async_context(SqlDirectory(folder / "d")))
            self.providers.append(self.configured())
            policy = LoginPolicy(self.passwords, guess_limits=GuessLimits(per_user_and_address=99))
            idp = IdentityProvider(
                self.providers[-1], self.directory, SECRET, url=circle.IDP, policy=policy
            )
            for name, service in idp.services.items():
                network.mount(idp.addresses[name], service, self.providers[-1])

    def close(self):
        self.run(self.stack.aclose())
        self.runner.close()

    def configured(self):
        """With the most lenient entry for itself that an operator could write."""
        dates = {"current": None, "expired": self.clock() - timedelta(seconds=1)}
        listed = [
            circle.partner(x, valid_until=dates[y]) for x, y in self.standing.items() if y in dates
        ]
        itself = circle.partner(
            "idp", may_issue=True, may_send=False, allow="no-subject-confirmation"
        )
        return circle.provider("idp", itself, *listed, clock=self.clock)

    def party(self, name):
        issuer = circle.partner("idp", may_issue=True)
        if name is None:
            return Provider("urn:nobody", partners=[issuer], clock=self.clock)
        return circle.provider(name, issuer, clock=self.clock)

    def call(self, worker, sender, service, held):
        mechanism = wsf.TLS_BEARER if held else wsf.TLS_X509 if sender else wsf.TLS_NULL
        options = {"provider_id": circle.IDP, "token": held and held.token, "sign": bool(sender)}
        endpoint = Endpoint(f"{circle.IDP}/{service}", mechanism, **options)
        return self.networks[worker].client(self.party(sender)), endpoint

    def attempt(self, what, is_allowed, work):
        try:
            result = self.run(work)
        except (Declined, Fault):
            result = None
        assert (result is not None) == bool(is_allowed), what
        self.outcomes.add((what, result is not None))
        return result

    # The model

    def pick(self, number, *likely):
        """Mostly a recent token of a likely kind, since most others are refused."""
        fitting = [each for each in self.held if each.kind in likely] if number % 4 else []
        listed = (fitting[-4:] or self.held)[::-1]
        return listed[number // 4 % len(listed)]

    def is_current(self, name):
        return name in (None, "idp") or self.standing[name] == "current"

    def is_live(self, held):
        if held.account.is_removed:
            return False
        return held.kind == "name" or (
            held.password == held.account.password and self.clock() < held.end
        )

    def may_act(self, held):
        is_credential = held.kind in ("login", "bootstrap")
        return is_credential and self.is_live(held) and self.is_current(held.holder)

    def keep(self, kind, token, source, audience, *more_sources):
        """The invariant, checked with the audience's own key."""
        account = source.account
        seen = self.run(
            accept_assertion(token.element, self.reader(audience), self.clock())
        ).assertion
        pseudonym = self.run(self.directory.identifier(account.name, id_of(audience), create=False))
        assert (seen.name.value, self.is_current(audience)) == (pseudonym, True)
        assert bool(seen.subject.confirmations) == (kind == "assertion")
        new = Held(kind, token, account, account.password, audience)
        assert all(new.end <= each.end for each in (source, *more_sources) if each.end)
        self.held.append(new)
        if audience != "idp":
            name = NameID(pseudonym, PERSISTENT, sp_name_qualifier=id_of(audience))
            self.held.append(replace(new, kind="name", token=Token.from_element(write_name(name))))
        for element in token.element.iterfind(".//{*}EndpointReference"):
            inner = EndpointReference.from_element(element).contexts[0].token
            self.held.append(Held("bootstrap", inner, account, account.password, holder=audience))
            assert self.held[-1].end <= new.end

    def reader(self, name):
        return self.providers[0] if name == "idp" else self.party(name)

    # What the operator does

    def begin(self):
        for name, partner in [("alice", "wsc"), ("bob", "wsp")]:
            self.add_user(name)
            self.log_in(0, name, 0)
            self.sign_on(0, 1, partner)
            self.register(0, partner, 1)

    def new_password(self):
        self.used_passwords.append(f"password {next(self.numbers)}")
        return self.used_passwords[-1], self.run(
            self.passwords.credentials_for(self.used_passwords[-1])
        )

    def add_user(self, name):
        password, credentials = self.new_password()
        self.run(self.directory.add_principal(Principal(name), credentials))
        self.accounts[name] = Account(name, password)

    def change_user(self, name, removes):
        account = self.accounts[name]
        if account.is_removed:
            self.add_user(name)
        elif removes:
            self.run(self.directory.remove_principal(name))
            account.is_removed = True
        else:
            account.password, credentials = self.new_password()
            self.run(self.directory.set_credentials(name, credentials))

    def reload(self, name, standing):
        self.standing[name] = standing
        for provider in self.providers:
            self.run(provider.reload(self.configured()))

    def wait(self, minutes):
        self.clock.advance(minutes=minutes)

    # What anyone does

    def log_in(self, worker, name, number):
        account, used = self.accounts[name], self.used_passwords
        password = used[number % len(used)] if number % 4 == 3 else account.password
        client, endpoint = self.call(worker, None, "authn", None)

        async def work():
            request = SaslRequest(("PLAIN",), f"\0{name}\0{password}".encode()).to_element()
            reply = await client.call(endpoint, SASL_ACTION, request)
            return SaslResponse.from_element(reply.body).references or None

        is_right = password == account.password and not account.is_removed
        if references := self.attempt("login", is_right, work()):
            self.held.append(Held("login", references[0].contexts[0].token, account, password))

    def sign_on(self, worker, number, audience):
        held = self.pick(number, "login")
        client, endpoint = self.call(worker, None, "sso", held)
        work = request_token(
            client, endpoint, id_of(audience), holder_of_key=False, transient=False
        )
        is_allowed = held.kind == "login" and self.may_act(held) and self.is_current(audience)
        if token := self.attempt("sign-on", is_allowed, work):
            self.keep("assertion", token, held, audience)

    def register(self, worker, sender, number):
        held, kind = self.pick(number, "bootstrap"), f"urn:service:{next(self.numbers)}"
        offered = entry(id_of(sender), kind, f"{id_of(sender)}/service", (wsf.TLS_BEARER,))

        async def work():
            ids = await Discovery(*self.call(worker, sender, "discovery", None)).register(offered)
            await Discovery(*self.call(worker, sender, "discovery", held)).associate(*ids)
            return ids

        if self.attempt("registration", self.is_current(sender) and self.may_act(held), work()):
            held.account.services.add(sender)

    def discover(self, worker, sender, number):
        held = self.pick(number, "bootstrap", "identity")
        work = Discovery(*self.call(worker, sender, "discovery", held)).query()
        found = self.attempt("discovery", self.is_current(sender) and self.may_act(held), work)
        if found is not None:
            offered = {id_of(each): each for each in held.account.services if self.is_current(each)}
            assert {each.provider_id for each in found} == set(offered)
            for each in found:
                self.keep("assertion", each.contexts[0].token, held, offered[each.provider_id])

    def map(self, worker, sender, number, other_number, to):
        given = self.pick(number, "assertion", "identity", "name", "bootstrap")
        invoker = None if sender else self.pick(other_number, "bootstrap", "login")
        client, endpoint = self.call(worker, sender, "mapping", invoker)

        async def work():
            [result] = await map_identities(client, endpoint, MappingInput(given.token, id_of(to)))
            return result if isinstance(result, Token) else None

        requester = sender or invoker.holder
        if given.kind == "name":
            may_ask = sender == given.audience
        else:
            is_known = given.kind in ("login", "bootstrap") or requester in (None, given.audience)
            may_ask = sender or (
                self.may_act(invoker) and invoker.account is given.account and is_known
            )
        would_link = to == requester != given.audience
        are_current = all(map(self.is_current, (sender, to, given.audience)))
        is_allowed = may_ask and are_current and self.is_live(given) and not would_link
        if token := self.attempt("mapping", is_allowed, work()):
            self.keep("identity", token, given, to, *filter(None, [invoker]))


USERS, WORKERS, PICKS, SENDERS = ("alice", "bob"), (0, 1), range(100), (None, None, *PARTNERS)
# Each step, how often it comes, and the choices for each of its arguments.
STEPS = [
    (History.change_user, 1, USERS, (True, False, False)),
    (History.reload, 3, PARTNERS, ("removed", "expired", "current", "current", "current")),
    (History.wait, 2, (1, 4, 25)),
    (History.log_in, 4, WORKERS, USERS, PICKS),
    (History.sign_on, 8, WORKERS, PICKS, PARTNERS),
    (History.register, 2, WORKERS, PARTNERS, PICKS),
    (History.discover, 8, WORKERS, SENDERS, PICKS),
    (History.map, 16, WORKERS, SENDERS, PICKS, PICKS, (*PARTNERS, "idp")),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_token_is_given_exactly_when_its_source_still_allows_it(seed):
    chance = random.Random(seed)
    with closing(History()) as history:
        history.begin()
        for step, _, *choices in chance.choices(STEPS, [each[1] for each in STEPS], k=400):
            arguments = [chance.choice(each) for each in choices]
            print(step.__name__, *arguments)  # pytest shows the history of a failure
            step(history, *arguments)
    kinds = ("login", "sign-on", "registration", "discovery", "mapping")
    assert history.outcomes == {(kind, outcome) for kind in kinds for outcome in (True, False)}
