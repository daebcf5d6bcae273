"""A user's first job: CXF's WSDL and the files that came with it, in examples/calling."""

import json
import os
import sys
from contextlib import asynccontextmanager

import anyio
import pytest

from tests.bindings.wsdl.policies import ends
from tests.cli.program import WSF
from tests.interop.cxf import parties
from tests.interop.cxf import test_conversations as conversations
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.settings import RSA_SHA256, Actions
from tests.interop.cxf.test_ws_trust import Contract, their_sts
from tests.interop.table import WE_CALL, proves
from tests.support import bank
from tests.support.bank import KEYS, PAYMENT, USER
from wsf import CallError, Fault, ReplyRefused, TokenUnavailable
from wsf_bindings import AsyncSoapClient, SoapClient

pytestmark = pytest.mark.slow

ROW = "`SoapClient` and `wsf wsdl call`, with a policy in the WSDL or with WSS4J's actions and none"
RECEIPT = (
    '<Receipt xmlns="urn:example:bank"><reference>P-1001</reference>'
    "<booked>2030-01-31</booked></Receipt>"
)
CA = {"tls_ca": "bank-ca.pem"}
KEY_FLAGS = "--key shop.p12 --service-cert bank.crt"
USER_FLAGS = "--username alice --tls-ca bank-ca.pem"
SIGNED, ENCRYPTED = "Timestamp Signature", "Timestamp Signature Encrypt"
WEAK_SIGNATURE = ["sha1", "unsigned-timestamp"]


@pytest.fixture
def serve(cxf, tmp_path, monkeypatch):
    bank.hand_out(tmp_path)
    monkeypatch.chdir(tmp_path)

    @asynccontextmanager
    async def serving(policy=bank.OWN_POLICY, *, is_stated=True, properties=None, **options):
        wsdl = bank.write_wsdl(tmp_path / "served.wsdl", policy)
        party = parties.service(properties=properties or {})
        async with cxf.serve(wsdl, None, party, reply=RECEIPT, **options) as service:
            bank.write_wsdl("bank.wsdl", policy if is_stated else "", service.url)
            yield service

    return serving


async def run(*command):
    passwords = dict.fromkeys(("BANK_PASSWORD", "WSF_PASSWORD"), bank.PASSWORD)
    with anyio.fail_after(90):
        environment = os.environ | passwords | {"WSF_KEY_PASSWORD": "changeit"}
        ended = await anyio.run_process(command, env=environment, check=False)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.decode()


async def principals(service):
    return [each.reason or each.principal for each in await service.seen()]


HIDDEN_POLICY = {
    "policy": ends.asymmetric() + ends.SIGNED_BODY,
    "is_stated": False,
    "properties": RSA_SHA256,
}
STATED_PASSWORD = {"policy": ends.transport() + ends.password(), "transport": "tls"}
PASSWORD_ACTION = {"policy": "", "actions": Actions("UsernameToken"), "transport": "tls"}
JOBS = {
    "key, policy": ({}, "with_a_key", KEYS, KEY_FLAGS, "CN=wsc"),
    "key, no policy": (HIDDEN_POLICY, "asynchronous", KEYS, KEY_FLAGS, "CN=wsc"),
    "password, policy": (STATED_PASSWORD, "with_a_password", USER | CA, USER_FLAGS, "alice"),
    "password, no policy": (PASSWORD_ACTION, "with_a_password", USER | CA, USER_FLAGS, "alice"),
    "no security": ({"policy": ""}, "with_no_security", {}, "", None),
}


@proves(CXF, WE_CALL, ROW)
@pytest.mark.parametrize("job", JOBS)
async def test_each_way_to_make_the_first_call(serve, tmp_path, job):
    partner, example, options, flags, principal = JOBS[job]
    (tmp_path / "pay.json").write_text(json.dumps(PAYMENT))
    async with serve(**partner) as service:
        with SoapClient("bank.wsdl", **options) as client:
            assert client.Pay(**PAYMENT).reference == "P-1001"
        async with AsyncSoapClient("bank.wsdl", **options) as client:
            assert (await client.Pay(**PAYMENT)).reference == "P-1001"
        assert await run(sys.executable, bank.EXAMPLES / f"{example}.py") == "P-1001\n"
        printed = await run(*WSF, "wsdl", "call", "bank.wsdl", "Pay", "pay.json", *flags.split())
        assert json.loads(printed) == {"reference": "P-1001", "booked": "2030-01-31"}
        assert await principals(service) == [principal] * 4


async def pay(wsdl="bank.wsdl", **options):
    async with AsyncSoapClient(wsdl, **options) as client:
        return (await client.Pay(**PAYMENT)).reference


async def test_the_wsdl_that_cxf_serves_is_enough(serve):
    async with serve() as service:
        assert await pay(f"{service.url}?wsdl", **KEYS, allow=["sha1", "cbc"]) == "P-1001"


@pytest.mark.parametrize(
    ("actions", "options", "allowances"),
    [
        (Actions(SIGNED, SIGNED), {}, WEAK_SIGNATURE),
        (Actions(SIGNED), {}, ["unsigned-replies"]),
        (Actions("Signature", "Signature"), {"timestamp": False}, ["sha1"]),
        (Actions(ENCRYPTED, ENCRYPTED), {"policy": "sign-and-encrypt"}, [*WEAK_SIGNATURE, "cbc"]),
    ],
)
async def test_each_weakness_of_wss4js_default_reply_is_named(serve, actions, options, allowances):
    async with serve("", actions=actions) as service:
        for count, name in enumerate(allowances):
            with pytest.raises(ReplyRefused, match=f'add "{name}" to `allow`(\\n|$)'):
                await pay(**KEYS, **options, allow=allowances[:count])
        assert await pay(**KEYS, **options, allow=allowances) == "P-1001"
        assert set(await principals(service)) == {"CN=wsc"}


async def test_one_preset_accepts_wss4j_at_its_defaults(serve):
    async with serve("", actions=Actions(ENCRYPTED, ENCRYPTED)):
        with pytest.raises(ReplyRefused, match='add "wss4j" to `allow`'):
            await pay(**KEYS, policy="sign-and-encrypt")
        assert await pay(**KEYS, policy="sign-and-encrypt", allow="wss4j") == "P-1001"


async def test_wss4j_wants_a_timestamp_exactly_if_its_actions_name_one(serve):
    for actions, timestamp in (("UsernameToken", False), ("UsernameToken Timestamp", True)):
        async with serve("", actions=Actions(actions), transport="tls"):
            with pytest.raises(Fault, match="`timestamp`"):
                await pay(**USER, **CA, timestamp=not timestamp)
            assert await pay(**USER, **CA, timestamp=timestamp) == "P-1001"


async def test_cxfs_fault_for_the_wrong_certificate_says_what_to_check(serve):
    async with serve():
        with pytest.raises(Fault, match=r"encrypted for CN=idp .* Check that `service_cert`"):
            await pay(**KEYS | {"service_cert": parties.client("idp").partner})


async def test_a_fault_from_the_token_service_names_its_certificate(serve, cxf, tmp_path):
    contract = Contract("protection-1.1", tmp_path)
    async with their_sts(cxf, tmp_path) as sts:
        issuer = AsyncSoapClient(sts.wsdl, address=sts.url, **KEYS)  # the bank's certificate
        client = AsyncSoapClient(contract.path, address=sts.url, token_service=issuer)
        async with issuer, client:
            with pytest.raises(TokenUnavailable) as caught:
                await client.Echo()
    notes = "\n".join(caught.value.__cause__.__notes__)
    assert (notes.count("signed by CN=wsc"), notes.count("[unauthenticated]")) == (1, 1)


async def test_a_key_alone_is_for_mutual_tls(serve):
    async with serve("", transport="mutual-tls") as service:
        with pytest.raises(CallError):
            await pay(**CA)
        assert await service.seen() == []
        assert await pay(key="tls.p12", key_password="changeit", **CA) == "P-1001"


@pytest.mark.parametrize("name", ["protection-1.1", "endorsing-public", "bearer"])
async def test_a_token_service_is_a_client_too(serve, cxf, tmp_path, name):
    contract, sts_certificate = Contract(name, tmp_path), parties.client("idp").partner
    own = {"key": "shop.p12", "key_password": "changeit"}
    options = {"protection-1.1": {}, "endorsing-public": own | CA, "bearer": CA}[name]
    async with their_sts(cxf, tmp_path) as sts, contract.at_cxf(cxf) as service:
        issuer = AsyncSoapClient(sts.wsdl, address=sts.url, service_cert=sts_certificate, **own)
        with SoapClient(contract.path, address=service.url, token_service=issuer, **options) as api:
            api.Echo()
            api.Echo()
        assert (len(await sts.seen()), await principals(service)) == (1, ["CN=wsc"] * 2)


@pytest.mark.parametrize(
    ("opening", "options", "principal"),
    [("password", USER | {"service_cert": "bank.crt"}, "alice"), ("keys", KEYS, "CN=wsc")],
)
async def test_a_conversation_is_opened_and_ended(
    serve, cxf, tmp_path, opening, options, principal
):
    wsdl, exchanges = conversations.write(tmp_path, opening), []
    async with cxf.serve(wsdl, None, parties.service()) as service:
        with SoapClient(wsdl, address=service.url, wire=exchanges.append, **options) as api:
            api.Echo()
            api.Echo()
        assert await principals(service) == [principal] * 2
    actions = [each.soap_action.strip('"').rpartition("/RST/")[2] for each in exchanges]
    assert (actions[0], actions[-1], len(actions)) == ("SCT", "SCT/Cancel", 4)
