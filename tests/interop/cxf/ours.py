"""Our own two ends, which get only a contract and their keys, as CXF's do."""

from contextlib import asynccontextmanager
from copy import deepcopy

from lxml import etree

from tests.interop.cxf import parties
from tests.interop.cxf.generated import TICKET
from tests.support import circle, tokens
from wsf import UsernameToken
from wsf_bindings import connect
from wsf_bindings.wsdl import TypedClient, TypedResponse, TypedService, Wsdl

USER = UsernameToken(parties.USERNAME, parties.PASSWORD)


async def is_the_user(presented):
    is_name_alone = presented.text is None and presented.digest is None
    return presented.name == USER.name and (is_name_alone or presented.matches(USER.password))


def token(confirmation, version, audience):
    known = {"bearer": tokens.BEARER, "sender-vouches": tokens.VOUCHED}
    conditions = tokens.conditions(audience_restrictions=((audience,),))
    confirmed = known.get(confirmation) or tokens.held_by()
    return tokens.token(confirmed, version=version, conditions=conditions)


def echo(request):
    value = {"_value_1": [deepcopy(each) for each in request.body]}
    return TypedResponse(value, headers=[etree.fromstring(TICKET)])


def service(path, port, **answers):
    """`answers` has a function of the request for each operation. Requests collect in `seen`."""
    served = TypedService(Wsdl.from_file(path), port=port)
    served.password_validator(is_the_user)
    served.seen = []

    def handler(answer):
        async def handle(request):
            served.seen.append(request)
            return answer(request)

        return handle

    for name, answer in answers.items():
        served.operation(name)(handler(answer))
    return served


@asynccontextmanager
async def client(path, port, url, provider=None, **credentials):
    async with connect(provider or circle.wsc()) as connected:
        wsdl = Wsdl.from_file(path)
        yield TypedClient(
            connected, wsdl, port=port, address=url, provider_id=circle.WSP, **credentials
        )
