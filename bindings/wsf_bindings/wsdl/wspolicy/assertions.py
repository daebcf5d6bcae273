"""The assertions of one alternative. Each is either taken by a reader or refused by name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lxml import etree

from wsf import ConfigError, Element
from wsf.errors import quoted
from wsf.xml.names import local_name, tag_of
from wsf_bindings.wsdl.wspolicy.vocabulary import SP_VERSIONS, WSP, WSP_VERSIONS, in_any

_KNOWN_AS = {
    "KerberosToken": "Kerberos",
    "SpnegoContextToken": "SPNEGO",
    "NegotiateAuthentication": "SPNEGO",
    "SslContextToken": "TLS negotiation",
    "RMAssertion": "WS-ReliableMessaging",
    "SecurityContextToken": "a context that is opened out of band",
}


class Unmet(ConfigError):
    """Why an alternative cannot be used."""


@dataclass(frozen=True, eq=False)
class Assertion:
    element: Element
    inner: tuple["Assertion", ...] = ()
    """Its parameters, and one alternative of its nested policy. Tools mix the two up."""

    @property
    def name(self) -> str:
        return local_name(self.element)

    @property
    def text(self) -> str:
        return "".join(map(str, self.element.itertext())).strip()

    def refusal(self) -> Unmet:
        if self.element.tag in in_any(WSP_VERSIONS, "PolicyReference"):
            uri = quoted(self.element.get("URI", ""))
            return Unmet(f"it refers to the policy {uri}, which is not in the contract")
        kind = _KNOWN_AS.get(self.name) or quoted(etree.QName(self.element).namespace or "")
        return Unmet(f"it asks for {self.name[:80]} ({kind}), which wsf does not support")


class Assertions:
    """Names are those of WS-SecurityPolicy, in any of its versions."""

    def __init__(self, assertions: Iterable[Assertion]) -> None:
        self._left = list(assertions)

    def take_tags(self, *tags: str) -> list[Assertion]:
        taken = [each for each in self._left if tag_of(each.element) in tags]
        if taken:
            self._left = [each for each in self._left if tag_of(each.element) not in tags]
        return taken

    def take_local(self, name: str) -> list[Assertion]:
        """In whatever namespace, for an assertion that real contracts put in a wrong one."""
        return self.take_tags(*(tag_of(each.element) for each in self._left if each.name == name))

    def take_all(self, *names: str) -> list[Assertion]:
        return self.take_tags(*in_any(SP_VERSIONS, *names))

    def take(self, *names: str) -> Assertion | None:
        """One of several that exclude each other."""
        taken = self.take_all(*names)
        if len(taken) > 1:
            raise Unmet(f"it asks for both {taken[0].name} and {taken[1].name}")
        return taken[0] if taken else None

    def has(self, *names: str) -> bool:
        return bool(self.take_all(*names))

    def refuse_the_rest(self) -> None:
        for each in self._left:
            if not is_true(each.element.get(WSP.tag("Ignorable"))):
                raise each.refusal()


@contextmanager
def inside(assertion: Assertion | None) -> Iterator[Assertions]:
    """What the block has not taken by its end is refused."""
    inner = Assertions(assertion.inner if assertion else ())
    yield inner
    inner.refuse_the_rest()


def is_true(value: str | None) -> bool:
    return (value or "").strip() in ("true", "1")
