"""Run by the system's Python: Lasso issues or checks an assertion. One JSON line in, one out."""

import base64
import json
import sys

import lasso

LOGIN = "urn:oasis:names:tc:SAML:2.0:ac:classes:Password"
# Unsigned, so that all rests on the assertion's own signature.
RESPONSE = """<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ID="_r" Version="2.0">
<Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{}</Issuer>
<p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>
{}</p:Response>"""


def server(party, role, partner):
    own = lasso.Server.newFromBuffers(party["metadata"], party["key"], None, party["cert"])
    own.signatureMethod = getattr(lasso, f"SIGNATURE_METHOD_RSA_{party['digest'].upper()}")
    own.setEncryptionPrivateKey(party["key"])
    own.addProviderFromBuffer(role, partner["metadata"])
    return own, own.getProvider(partner["id"])


def issue(idp, site, start, end, hide="NONE", transport="OAEP"):
    """The response of a sign-on that the identity provider starts, in the metadata's protocol."""
    own, partner = server(idp, lasso.PROVIDER_ROLE_SP, site)
    partner.setEncryptionMode(getattr(lasso, f"ENCRYPTION_MODE_{hide}"))
    partner.setKeyEncryptionMethod(getattr(lasso, f"KEY_ENCRYPTION_METHOD_{transport}"))
    login = lasso.Login(own)
    login.initIdpInitiatedAuthnRequest(site["id"])
    is_saml2 = own.getProtocolConformance() == lasso.PROTOCOL_SAML_2_0
    if is_saml2:
        login.request.protocolBinding = lasso.SAML2_METADATA_BINDING_POST
        login.request.nameIdPolicy.format = lasso.SAML2_NAME_IDENTIFIER_FORMAT_PERSISTENT
        login.request.nameIdPolicy.allowCreate = True
    else:
        login.request.protocolProfile = lasso.LIB_PROTOCOL_PROFILE_BRWS_POST
        login.request.nameIdPolicy = lasso.LIB_NAMEID_POLICY_TYPE_FEDERATED
    login.processAuthnRequestMsg(None)
    login.validateRequestMsg(True, True)
    login.buildAssertion(LOGIN, start, None, start, end)
    login.buildAuthnResponseMsg()
    federation = login.identity.getFederation(site["id"])
    response = base64.b64decode(login.msgBody).decode()
    return {"response": response, "name": federation.localNameIdentifier.content}


def check(idp, site, xml):
    own, issuer = server(site, lasso.PROVIDER_ROLE_IDP, idp)
    if own.getProtocolConformance() != lasso.PROTOCOL_SAML_2_0:
        verdict = issuer.verifySignature(xml, "AssertionID", lasso.MESSAGE_FORMAT_XML)
        lasso.Error.raise_on_rc(verdict)
        statement = lasso.Node.newFromXmlNode(xml).authenticationStatement
        return {"name": statement.subject.nameIdentifier.content}
    login = lasso.Login(own)
    response = RESPONSE.format(idp["id"], xml).encode()
    login.processAuthnResponseMsg(base64.b64encode(response).decode())
    [assertion] = login.response.assertion
    is_valid = assertion.validateConditions(site["id"]) == lasso.SAML2_ASSERTION_VALID
    return {"name": login.nameIdentifier.content, "conditions hold": is_valid}


for line in sys.stdin:
    arguments = json.loads(line)
    try:
        answer = (check if "xml" in arguments else issue)(**arguments)
    except lasso.Error as error:
        answer = {"refused": str(error)}
    print(json.dumps(answer), flush=True)
