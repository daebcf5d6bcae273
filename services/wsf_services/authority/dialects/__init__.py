"""Four ways to spell the same queries and answers."""

from typing import Literal, TypeAlias

from wsf_services.authority.dialects.dialect import Dialect
from wsf_services.authority.dialects.draft12 import Draft12
from wsf_services.authority.dialects.saml1 import Saml1
from wsf_services.authority.dialects.saml2 import Saml2
from wsf_services.authority.dialects.straw_man import StrawMan

DialectName: TypeAlias = Literal["2.0", "1.1", "draft-12", "straw-man"]

DIALECTS: dict[DialectName, Dialect] = {
    "2.0": Saml2(),
    "1.1": Saml1(),
    "draft-12": Draft12(),
    "straw-man": StrawMan(),
}
_BY_REQUEST = {tag: dialect for dialect in DIALECTS.values() for tag in dialect.requests}
REQUESTS = tuple(_BY_REQUEST)


def dialect_of(request_tag: str) -> Dialect:
    return _BY_REQUEST[request_tag]
