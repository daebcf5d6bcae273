"""Issue a holder-of-key assertion, call with it, and authorize by its attributes."""

import asyncio
from datetime import timedelta

from lxml.builder import ElementMaker

from wsf import (
    TLS_BEARER,
    TLS_SAMLV2,
    Element,
    Endpoint,
    Identity,
    Partner,
    Provider,
    Request,
    Service,
    Token,
    new_key_pair,
)
from wsf.saml import (
    Assertion,
    Attribute,
    AttributeStatement,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
    issue,
)
from wsf_bindings import InProcess

E = ElementMaker(namespace="urn:example:pay")
URL = "https://bank.example/pay"
idp_key, bank_key, app_key = (new_key_pair(name) for name in ("idp", "bank", "app"))
bank = Provider(
    "https://bank.example",
    key=bank_key,
    partners=[
        Partner("https://app.example", certs=app_key.certificate),
        Partner("https://idp.example", certs=idp_key.certificate, may_issue=True, may_send=False),
    ],
)
app = Provider(
    "https://app.example", key=app_key, partners=[Partner(bank.id, certs=bank_key.certificate)]
)
service = Service("urn:example:pay", mechanisms=[TLS_SAMLV2, TLS_BEARER])


def is_treasurer(request: Request) -> bool:
    return "treasurer" in request.identity.attributes.get("role", ())


@service.action("urn:example:pay:Pay", authorize=is_treasurer)
async def pay(request: Request) -> Element:
    return E.PayResponse(f"paid for {request.invoker}")


SESSIONS = {b"k8Qz": Identity(invoker="bob", attributes={"role": ("treasurer",)})}


@service.token_validator("urn:example:session")
async def check_session(token: bytes) -> Identity | None:
    return SESSIONS.get(token)


def token_for_alice() -> Token:
    now = bank.clock()
    held_by_the_app = Confirmation(Method.HOLDER_OF_KEY, (app_key.certificate,))
    assertion = Assertion(
        issuer="https://idp.example",
        issued_at=now,
        subject=Subject(NameID("alice"), (held_by_the_app,)),
        conditions=Conditions.for_audience(bank.id, now=now, lifetime=timedelta(minutes=10)),
        statements=(AttributeStatement((Attribute("role", ("treasurer",)),)),),
    )
    return issue(assertion, idp_key, encrypt_for=bank_key.certificate)


async def main() -> None:
    network = InProcess()
    network.mount(URL, service, bank)
    client = network.client(app)

    endpoint = Endpoint(URL, TLS_SAMLV2, provider_id=bank.id, token=token_for_alice(), encrypt=True)
    reply = await client.call(endpoint, "urn:example:pay:Pay", E.Pay("10"))
    assert reply.body.text == "paid for alice"

    endpoint = Endpoint(URL, TLS_BEARER, token=Token.binary("urn:example:session", b"k8Qz"))
    reply = await client.call(endpoint, "urn:example:pay:Pay", E.Pay("10"))
    assert reply.body.text == "paid for bob"


if __name__ == "__main__":
    asyncio.run(main())
