"""What differs between SOAP 1.1 and 1.2."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from wsf.xml.names import SOAP11, SOAP12, Namespace

SoapVersionName: TypeAlias = Literal["1.1", "1.2"]
_NEXT_11 = "http://schemas.xmlsoap.org/soap/actor/next"
_NEXT_12 = f"{SOAP12.uri}/role/next"


@dataclass(frozen=True, eq=False)
class SoapVersion:
    name: SoapVersionName
    namespace: Namespace
    media_type: str
    role_attribute: str
    must_understand_attribute: str
    next_role: str
    own_roles: frozenset[str]
    """The roles that an ultimate receiver plays. The empty one stands for no attribute."""

    @cached_property
    def envelope_shapes(self) -> tuple[tuple[str, ...], ...]:
        header, body = self.namespace.tag("Header"), self.namespace.tag("Body")
        return (header, body), (body,)


SOAP_1_1 = SoapVersion(
    name="1.1",
    namespace=SOAP11,
    media_type="text/xml",
    role_attribute=SOAP11.tag("actor"),
    must_understand_attribute=SOAP11.tag("mustUnderstand"),
    next_role=_NEXT_11,
    own_roles=frozenset({"", _NEXT_11}),
)
SOAP_1_2 = SoapVersion(
    name="1.2",
    namespace=SOAP12,
    media_type="application/soap+xml",
    role_attribute=SOAP12.tag("role"),
    must_understand_attribute=SOAP12.tag("mustUnderstand"),
    next_role=_NEXT_12,
    own_roles=frozenset({"", _NEXT_12, f"{SOAP12.uri}/role/ultimateReceiver"}),
)
SOAP_VERSIONS = {version.name: version for version in (SOAP_1_2, SOAP_1_1)}
