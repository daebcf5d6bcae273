"""The published OIO IDWS contract on loopback, with a token from our identity provider."""

import pytest

from tests.support import circle
from tests.support.idp import PASSWORD
from tests.support.issued_tokens import serve_idp
from tests.support.peers import shared_file
from wsf import UsernameToken
from wsf.wstrust import TokenService
from wsf_bindings import connect
from wsf_bindings.wsdl import TypedClient, TypedService, Wsdl


@pytest.mark.parametrize("login", ["password", "certificate"])
async def test_each_end_needs_only_the_contracts(servers, directory, login):
    contract = Wsdl.from_file(shared_file("contracts/oio-idws/HelloWorld-Hok.wsdl"))
    service, caller = TypedService(contract), circle.wsc()

    @service.operation("HelloWorld")
    async def hello(request):
        return {"response": f"{request.value.name} {request.invoker} {request.sender}"}

    url = await servers.serve(service, circle.wsp(), tls=True)
    idp = await serve_idp(servers, directory, url)
    published = await Wsdl.load(idp.addresses[f"ws-trust/13/{login}"] + "?wsdl", caller)
    user = {"username": UsernameToken("alice", PASSWORD)} if login == "password" else {}
    async with connect(caller) as client:
        sts = TokenService(TypedClient(client, published, **user).RequestSecurityToken.endpoint)
        api = TypedClient(client, contract, address=url, provider_id=circle.WSP, token=sts)
        reply = await api.HelloWorld(name="hej")
    name = await directory.identifier("alice", circle.WSP, create=False) if user else circle.WSC
    assert reply.response == f"hej {name} {circle.WSC}"
