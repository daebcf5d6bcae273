"""Fuzzes the messages about a security context, behind the signatures that a fuzzer cannot make."""

from contextlib import suppress
from dataclasses import replace

from tests.support.conversations import BY_PASSWORD, Talk
from tests.support.policies import ALICE
from wsf import CallError, Fault, XmlError
from wsf.client.conversations import _under, context_in
from wsf.stores import MemoryStore
from wsf.wstrust.context_policies import cancelling, renewing
from wsf.wstrust.contexts import ContextName, action_of
from wsf.wstrust.messages import TokenRequest
from wsf.wstrust.reading import read_response
from wsf.wstrust.versions import TRUST_1_3, TRUST_2005
from wsf.wstrust.writing import write_request
from wsf.xml.parsing import parse
from wsf.xml.writing import serialize

_OWN = b"urn:own-context"


async def conversation(_):
    """A request goes to a service, a response to our client, and a token into a signed call."""
    talk, wanted = Talk(None, BY_PASSWORD), BY_PASSWORD.conversation
    policies = {
        "Issue": wanted.bootstrap,
        "Renew": renewing(BY_PASSWORD, wanted),
        "Cancel": cancelling(BY_PASSWORD, wanted)[0],
    }
    asked = TokenRequest(entropy=bytes(32), key_bits=256)

    async def read(data):
        talk.provider.store, talk.sent, talk.requests = MemoryStore(clock=talk.clock), [], []
        with suppress(XmlError, Fault, CallError):
            if "Response" in str(parse(data).tag):
                context_in(asked, read_response(parse(data)))
                return
            client, token = await talk.opened(username=ALICE)
            element = parse(data.replace(_OWN, token.element[0].text.encode()))
            if "Request" not in str(element.tag):
                await talk.call(client, token=replace(token, xml=serialize(element)))
                return
            version = "2005/02" if TRUST_2005.namespace.holds(str(element.tag)) else "1.3"
            kind = next((x for x in policies if f"/{x}<".encode() in data), "Issue")
            shown = None if kind == "Issue" else token
            endpoint = _under(talk.endpoint(username=ALICE), policies[kind], shown)
            await client.call(endpoint, action_of(version, kind), element)

    name = ContextName("1.3", _OWN.decode())
    requests = [
        replace(asked, version=version, kind=kind, target=None if kind == "Issue" else target)
        for version, target in ((TRUST_1_3, name.reference()), (TRUST_2005, name.token()))
        for kind in policies
    ]
    answer = await talk.about(
        talk.client(), "Issue", wanted.bootstrap, None, None, {"username": ALICE}
    )
    tokens = name.token("t"), name._replace(version="2005/02", instance="1").token("t")
    return [serialize(x) for x in (*map(write_request, requests), answer.body, *tokens)], read
