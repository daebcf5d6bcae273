"""A Lasso service provider, run by the system's Python. One JSON line in, one out."""

import json
import sys

import lasso

server = lasso.Server("sp.xml", "sp.key", None, "sp.pem")
server.signatureMethod = lasso.SIGNATURE_METHOD_RSA_SHA256
server.addProvider(lasso.PROVIDER_ROLE_IDP, "idp.xml")
for line in sys.stdin:
    login, response = lasso.Login(server), json.loads(line)
    try:
        if response is None:
            login.initAuthnRequest(next(iter(server.providers)), lasso.HTTP_METHOD_PAOS)
            login.request.nameIdPolicy.format = lasso.SAML2_NAME_IDENTIFIER_FORMAT_PERSISTENT
            login.request.nameIdPolicy.allowCreate = True
            login.request.protocolBinding = lasso.SAML2_METADATA_BINDING_PAOS
            login.msgRelayState = "back to the shop"
            login.buildAuthnRequestMsg()
            answer = login.msgBody
        else:
            login.processPaosResponseMsg(response)
            login.acceptSso()
            answer = f"{login.nameIdentifier.content} / {login.msgRelayState}"
    except lasso.Error as error:
        answer = f"refused: {error}"
    print(json.dumps(answer), flush=True)
