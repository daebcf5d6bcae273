"""Short ways to write a policy, and a service and a caller that have only its contract."""

from tests.interop.cxf import contracts
from tests.support import circle
from wsf import UsernameToken
from wsf_bindings import InProcess
from wsf_bindings.wsdl import TypedClient, TypedService, Wsdl
from wsf_bindings.wsdl.wspolicy.offers import offers_of

HTTP, HTTPS = "http://wsp.example.test/echo", "https://wsp.example.test/echo"
ALICE = UsernameToken("alice", "sesame")
WSA = "http://www.w3.org/2005/08/addressing"


def sp(name, *nested, include=None, optional=False):
    attributes = f' sp:IncludeToken="{contracts.SP_1_2}/IncludeToken/{include}"' if include else ""
    attributes += ' wsp:Optional="true"' if optional else ""
    content = f"<wsp:Policy>{''.join(nested)}</wsp:Policy>" if nested else ""
    return f"<sp:{name}{attributes}>{content}</sp:{name}>"


def one_of(*alternatives):
    listed = "".join(f"<wsp:All>{each}</wsp:All>" for each in alternatives)
    return f"<wsp:ExactlyOne>{listed}</wsp:ExactlyOne>"


def suite(name="Basic256Sha256"):
    return sp("AlgorithmSuite", sp(name))


def transport(*options, algorithms=None):
    token = sp("TransportToken", sp("HttpsToken", *options))
    return sp("TransportBinding", token, algorithms or suite(), sp("IncludeTimestamp"))


def asymmetric(*more, algorithms=None, initiator=None, recipient=None):
    return sp(
        "AsymmetricBinding",
        sp("InitiatorToken", initiator or sp("X509Token", include="AlwaysToRecipient")),
        sp("RecipientToken", recipient or sp("X509Token", include="Never")),
        algorithms or suite(),
        sp("IncludeTimestamp"),
        *more,
    )


def password(*options, kind="SupportingTokens", optional=False):
    return sp(kind, sp("UsernameToken", *options, include="AlwaysToRecipient"), optional=optional)


ADDRESSING = "<wsam:Addressing><wsp:Policy/></wsam:Addressing>"
SIGNED_BODY = "<sp:SignedParts><sp:Body/></sp:SignedParts>"
ENCRYPTED_BODY = "<sp:EncryptedParts><sp:Body/></sp:EncryptedParts>"


def contract(folder, *attached, edits=(), url=HTTPS, **options):
    path = contracts.write_contract(folder / "echo.wsdl", *attached, url=url, **options)
    text = path.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)
    return Wsdl.from_file(path)


def offer_in(wsdl, operation="Echo"):
    return offers_of(wsdl, wsdl._port(None)).operations[operation]


def policy_in(wsdl):
    offer = offer_in(wsdl)
    assert not offer.refusals
    [terms] = offer.terms
    return terms.policy


async def is_alice(presented):
    is_name_alone = presented.text is None and presented.digest is None
    return presented.name == "alice" and (is_name_alone or presented.matches(ALICE.password))


class Ends:
    """`seen` has each request that reached a handler."""

    def __init__(self, wsdl, *, port=None, answers=None, provider=None, **options):
        self.wsdl, self.port, self.seen = wsdl, port, []
        self.service = TypedService(wsdl, port=port, **options)
        self.service.password_validator(is_alice)
        for name, answer in (answers or {"Echo": {}, "Notify": None}).items():
            self.service.operation(name)(self._handler(answer))
        self.network = InProcess()
        for address in (HTTP, HTTPS):
            self.network.mount(address, self.service, provider or circle.wsp())

    def _handler(self, answer):
        async def handle(request):
            self.seen.append(request)
            if isinstance(answer, Exception):
                raise answer
            return answer

        return handle

    def caller(self, *target, wsdl=None, provider=None, **options):
        client = self.network.client(provider or circle.wsc())
        options = {"address": HTTPS, "provider_id": circle.WSP, "port": self.port} | options
        return TypedClient(client, wsdl or self.wsdl, *target, **options)
