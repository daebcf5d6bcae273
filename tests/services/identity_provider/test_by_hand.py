"""The sandbox, driven with messages written as text, as a client in another language would."""

import base64
import hmac
import re
import ssl
import uuid
from datetime import UTC, datetime

import aiohttp
import pytest
from lxml import etree

from wsf_cli.sandbox import open_sandbox

pytestmark = pytest.mark.slow

WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity"
NS = {
    "S": "http://schemas.xmlsoap.org/soap/envelope/",
    "wsa": "http://www.w3.org/2005/08/addressing",
    "wsse": f"{WSS}-secext-1.0.xsd",
    "wsu": f"{WSS}-utility-1.0.xsd",
    "sbf": "urn:liberty:sb",
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "samlp": "urn:oasis:names:tc:SAML:2.0:protocol",
    "sec": "urn:liberty:security:2006-08",
    **{each: f"urn:liberty:{each}:2006-08" for each in ("sa", "disco", "ims", "ssos")},
}
DECLARED = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NS.items())
WSP = "https://wsp.example.test"


def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def data(text):
    return f"<sa:Data>\n  {base64.encodebytes(text.encode()).decode()}</sa:Data>"


class Reply:
    def __init__(self, text):
        self.text, self.root = text, etree.fromstring(text.encode())
        self.codes = self.all("S:Body//@code")

    def all(self, path):
        return self.root.xpath(path, namespaces=NS)

    def one(self, path):
        return self.all(f"string({path})").strip()

    def token(self):
        return etree.tostring(self.all("S:Body//saml:Assertion")[0], encoding="unicode")


class Caller:
    def __init__(self, sandbox, session):
        self.folder, self.manifest, self.session = sandbox.folder, sandbox.manifest, session
        self.services, self.password = self.manifest["services"], self.manifest["user"]["password"]

    async def post(self, url, headers, body, key=None):
        tls = ssl.create_default_context(cafile=self.folder / self.manifest["ca"])
        if key:
            tls.load_cert_chain(*(self.folder / key[each] for each in ("tls_cert", "tls_key")))
        text = f"""<S:Envelope {DECLARED}><S:Header>{headers}</S:Header>
            <S:Body>\n{body}\n</S:Body></S:Envelope>"""
        fields = {"Content-Type": "text/xml", "SOAPAction": '""'}
        async with self.session.post(url, data=text.encode(), headers=fields, ssl=tls) as response:
            return Reply(await response.text())

    async def call(self, url, action, body, token="", after=None, key=None):
        headers = f"""<sbf:Framework version="2.0"/><wsa:Action> {action} </wsa:Action>
            <wsa:MessageID>uuid:{uuid.uuid4()}</wsa:MessageID><wsse:Security S:mustUnderstand="1">
            <wsu:Timestamp><wsu:Created>{now()}</wsu:Created></wsu:Timestamp>{token}</wsse:Security>"""
        if after:
            headers += f"<wsa:RelatesTo>{after.one('//wsa:MessageID')}</wsa:RelatesTo>"
        return await self.post(self.services.get(url, url), headers, body, key)

    async def sasl(self, attributes, content="", **options):
        body = f"<sa:SASLRequest {attributes}>{content}</sa:SASLRequest>"
        return await self.call("authn", f"{NS['sa']}:SASLRequest", body, **options)

    async def log_in(self):
        reply = await self.sasl('mechanism="PLAIN"', data(f"\0alice\0{self.password}"))
        return reply.token()

    async def query(self, token, service_type):
        body = f"""<Query xmlns="{NS["disco"]}"><RequestedService>
            <ServiceType>\n{service_type}\n</ServiceType></RequestedService></Query>"""
        return await self.call("discovery", f"{NS['disco']}:Query", body, token)

    async def echo(self, token):
        url = self.manifest["echo"]["urn:liberty:security:2005-02:TLS:Bearer"]
        reply = await self.call(url, "urn:wsf:echo:Echo", '<Echo xmlns="urn:wsf:echo"/>', token)
        return reply.one("S:Body/*/@invoker")


@pytest.fixture(scope="module")
async def caller(tmp_path_factory):
    async with (
        open_sandbox(tmp_path_factory.mktemp("sandbox")) as sandbox,
        aiohttp.ClientSession() as session,
    ):
        yield Caller(sandbox, session)


async def test_the_authority_knows_of_a_login_once_it_has_succeeded(caller):
    async def methods():
        query = f"""<samlp:AuthnQuery ID="_{uuid.uuid4()}" Version="2.0" IssueInstant="{now()}">
            <saml:Subject><saml:NameID>alice</saml:NameID></saml:Subject></samlp:AuthnQuery>"""
        reply = await caller.post(caller.services["authority"], "", query, caller.manifest["wsc"])
        return [each.rpartition(":")[2] for each in reply.all("//saml:AuthnContextClassRef/text()")]

    await caller.sasl('mechanism="EXTERNAL"', "<sa:Data/>", key=caller.manifest["user"])
    await caller.sasl('mechanism="PLAIN"', data("\0alice\0wrong"))
    assert await methods() == ["TLSClient"]
    await caller.log_in()
    assert await methods() == ["PasswordProtectedTransport"]


async def test_the_request_forms_of_section_4(caller):
    assert (await caller.sasl('mechanism="GSSAPI"', data("x"))).codes == ["Abort"]
    chosen = await caller.sasl('mechanism="GSSAPI OTP PLAIN"')
    assert (chosen.codes, chosen.one("//@serverMechanism")) == (["Continue"], "PLAIN")
    assert (await caller.sasl('mechanism=""', after=chosen)).codes == ["Abort"]

    asked = await caller.sasl('mechanism="CRAM-MD5" advisoryAuthnID="alice"')
    digest = hmac.new(caller.password.encode(), base64.b64decode(asked.one("//sa:Data")), "md5")
    answer = data(f"alice {digest.hexdigest()}")
    assert (await caller.sasl('mechanism="CRAM-MD5"', answer, after=asked)).codes == ["OK"]


@pytest.mark.parametrize(("authz_id", "code"), [("alice", "OK"), ("bob", "Abort")])
async def test_attributes_may_be_qualified_as_in_example_1(caller, authz_id, code):
    attributes = f'sa:mechanism="PLAIN" sa:authzID="{authz_id}"'
    assert (await caller.sasl(attributes, data(f"\0alice\0{caller.password}"))).codes == [code]


async def test_discovery_sign_on_and_mapping_name_the_same_user(caller):
    token = await caller.log_in()
    pseudonym = await caller.echo((await caller.query(token, "urn:wsf:echo")).token())
    assert re.fullmatch("[0-9a-f]{40}", pseudonym)

    request = f"""<samlp:AuthnRequest ID="a" Version="2.0" IssueInstant="{now()}"
        ProtocolBinding="{NS["wsa"]}/anonymous"><saml:Conditions><saml:AudienceRestriction>
        <saml:Audience>{WSP}</saml:Audience></saml:AudienceRestriction></saml:Conditions>
        </samlp:AuthnRequest>"""
    signed_on = await caller.call("sso", f"{NS['ssos']}:AuthnRequest", request, token)
    assert await caller.echo(signed_on.token()) == pseudonym

    request = f"""<ims:IdentityMappingRequest><ims:MappingInput>
        <sec:TokenPolicy><samlp:NameIDPolicy SPNameQualifier="https://wsc.example.test"/>
        </sec:TokenPolicy><sec:Token>\n{signed_on.token()}\n</sec:Token>
        </ims:MappingInput></ims:IdentityMappingRequest>"""
    mapped = await caller.call("mapping", f"{NS['ims']}:IdentityMappingRequest", request, token)
    assert (mapped.codes, mapped.one("//saml:Audience")) == (["OK"], "https://wsc.example.test")
    assert mapped.all("//saml:EncryptedID")
