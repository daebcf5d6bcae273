"""What a contract's policies offer for each operation of a port."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

from wsf import BARE, Allow, ConfigError, Element, Peer, Profile, SecurityPolicy
from wsf.policy import Protection
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.ports import Operation, Port
from wsf_bindings.wsdl.wspolicy import addressing, mtom, supporting
from wsf_bindings.wsdl.wspolicy.assertions import Assertions, Unmet
from wsf_bindings.wsdl.wspolicy.expressions import MOST_ALTERNATIVES, Alternative, Expressions
from wsf_bindings.wsdl.wspolicy.messages import take_protection
from wsf_bindings.wsdl.wspolicy.parts import union
from wsf_bindings.wsdl.wspolicy.vocabulary import ONLY_IN

_STEPS_TO_READ_A_MESSAGE = 100


class Terms(NamedTuple):
    """One way to call an operation."""

    policy: SecurityPolicy
    profile: Profile
    mtom: bool = False


@dataclass(frozen=True)
class Offer:
    terms: tuple[Terms, ...] = ()
    """In the contract's order, with an optional assertion before without it."""
    refusals: tuple[str, ...] = ()
    """Why we cannot meet the other alternatives."""


class _Attached(NamedTuple):
    """Expressions, by what they apply to."""

    operation: tuple[Element, ...] = ()
    request: tuple[Element, ...] = ()
    reply: tuple[Element, ...] = ()
    faults: tuple[tuple[Element, ...], ...] = ()


class _Read(NamedTuple):
    channel: Peer
    protection: Protection
    profile: Profile
    mtom: bool


class PortOffers:
    def __init__(self, wsdl: Wsdl, port: Port) -> None:
        self.place = f"{wsdl.location}: the policy of {port.name}"
        self.warned: set[Allow] = set()
        """The weaknesses that have been logged."""
        self._expressions = Expressions(wsdl._definitions)
        self._subject = port.subject
        # We cannot tell what an external attachment applies to, so it is refused for every port.
        external = wsdl._definitions.iterchildren("{*}PolicyAttachment")
        self._endpoint = (*self._expressions.attached_to(port.subject), *external)
        self._offers: dict[_Attached, Offer] = {}
        self.endpoint = self._offer(_Attached())
        """For an operation that adds nothing."""
        self.operations = {
            name: self._offer(self._attached_to(each)) for name, each in port.operations.items()
        }

    @property
    def distinct(self) -> list[Offer]:
        found = {id(each): each for each in self.operations.values()}
        return list(found.values()) or [self.endpoint]

    @property
    def profile(self) -> Profile:
        """By the addressing assertions alone, for a caller who brings a policy of their own."""
        holders = (*self._subject, *self._endpoint)
        found = (x for each in holders for x in each.iter(*addressing.PROFILES))
        return next((addressing.PROFILES[str(each.tag)] for each in found), BARE)

    def _attached_to(self, operation: Operation) -> _Attached:
        attached = self._expressions.attached_to
        return _Attached(
            attached(operation.subject),
            attached(operation.input.subject),
            attached(operation.output.subject) if operation.output else (),
            tuple(dict.fromkeys(filter(None, map(attached, operation.fault_subjects.values())))),
        )

    def _offer(self, attached: _Attached) -> Offer:
        if attached not in self._offers:
            refusals: list[str] = []
            try:
                terms = tuple(dict.fromkeys(self._terms(attached, refusals)))
            except Unmet as error:
                terms, refusals = (), [str(error)]
            if not terms and not refusals:
                refusals.append("it has no alternative at all")
            self._offers[attached] = Offer(terms, tuple(dict.fromkeys(refusals)))
        return self._offers[attached]

    def _terms(self, attached: _Attached, refusals: list[str]) -> Iterator[Terms]:
        expressions, liberty = self._expressions, addressing.liberty_profile(self._endpoint)
        in_policies = expressions.alternatives((*self._endpoint, *attached.operation))
        shared = expressions.merge([in_policies, addressing.outside_policies(self._subject)])
        requests, replies = map(expressions.alternatives, (attached.request, attached.reply))
        if len(shared) * len(requests) * len(replies) > MOST_ALTERNATIVES:
            raise Unmet(f"it has more than {MOST_ALTERNATIVES} alternatives")
        for common, request, reply in product(shared, requests, replies):
            expressions.spend(_STEPS_TO_READ_A_MESSAGE * (2 + len(attached.faults)))
            try:
                _refuse_tokens_of_the_reply(reply, request)
                asked, answered = _read(common + request, True), _read(common + reply, False)
                faults = [self._fault(common, each) for each in attached.faults]
                policy = SecurityPolicy(
                    channel=max(each.channel for each in (asked, answered, *faults)),
                    request=asked.protection,
                    reply=answered.protection,
                    fault=_for_any_fault([each.protection for each in faults or [answered]]),
                )
            except ConfigError as error:
                refusals.append(str(error))
            else:
                yield Terms(policy, liberty or asked.profile, asked.mtom or answered.mtom)

    def _fault(self, common: Alternative, attached: tuple[Element, ...]) -> _Read:
        """A caller takes a fault however it is protected, so one alternative will do."""
        refusal: ConfigError = Unmet("the policy of a fault has no alternative at all")
        for each in self._expressions.alternatives(attached):
            self._expressions.spend(_STEPS_TO_READ_A_MESSAGE)
            try:
                return _read(common + each, False)
            except ConfigError as error:
                refusal = error
        raise refusal


def _read(alternative: Alternative, is_request: bool) -> _Read:
    others = "reply" if is_request else "request"
    assertions = Assertions(
        x for x in dict.fromkeys(alternative) if x.element.get(ONLY_IN) != others
    )
    profile = addressing.take_profile(assertions)
    channel, protection = take_protection(assertions, is_request=is_request)
    is_mtom = bool(assertions.take_tags(*mtom.TAGS))
    assertions.refuse_the_rest()
    return _Read(channel, protection, profile, is_mtom)


def _refuse_tokens_of_the_reply(reply: Alternative, request: Alternative) -> None:
    """Some tools attach one policy to both messages. Its supporting tokens are the caller's."""
    for each in reply:
        if each.name in supporting.KINDS and all(each.name != other.name for other in request):
            raise Unmet(f"it asks for {each.name} in a reply, which wsf does not support")


def _for_any_fault(protections: Iterable[Protection]) -> Protection:
    """All that any of them asks. With no policy of its own, WCF expects it to have the reply's."""
    ordered = sorted(protections, key=lambda each: (each.encrypts, each.is_signed))
    return replace(
        ordered[-1],
        signer=next((each.signer for each in ordered if each.signer), None),
        signed=union(each.signed for each in ordered),
        encrypted=union(each.encrypted for each in ordered),
        required=union([]),
    )


_read_before: WeakKeyDictionary[Wsdl, dict[tuple[str, str], PortOffers]] = WeakKeyDictionary()


def offers_of(wsdl: Wsdl, port: Port) -> PortOffers:
    ports, key = _read_before.setdefault(wsdl, {}), (port.service, port.name)
    if key not in ports:
        ports[key] = PortOffers(wsdl, port)
    return ports[key]
