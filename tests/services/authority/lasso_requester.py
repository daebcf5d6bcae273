"""Run by the system's Python: asks for alice's attributes with Lasso, and prints the answer."""

import json
import ssl
import sys
import urllib.request

import lasso

own_metadata, authority_metadata, key, cert, ca, authority = sys.argv[1:]
server = lasso.Server(own_metadata, key, None, cert)
server.signatureMethod = lasso.SIGNATURE_METHOD_RSA_SHA256
server.addProvider(lasso.PROVIDER_ROLE_ATTRIBUTE_AUTHORITY, authority_metadata)

query = lasso.AssertionQuery(server)
name = lasso.Saml2NameID.newWithString("alice")
name.format = lasso.SAML2_NAME_IDENTIFIER_FORMAT_UNSPECIFIED
query.nameIdentifier = name
query.initRequest(authority, lasso.HTTP_METHOD_SOAP, lasso.ASSERTION_QUERY_REQUEST_TYPE_ATTRIBUTE)
query.addAttributeRequest(lasso.SAML2_ATTRIBUTE_NAME_FORMAT_BASIC, "mail")
query.buildRequestMsg()

tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca))
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)
request = urllib.request.Request(query.msgUrl, query.msgBody.encode(), {"Content-Type": "text/xml"})
answer = opener.open(request, timeout=20).read().decode()
query.setSignatureVerifyHint(lasso.PROFILE_SIGNATURE_VERIFY_HINT_FORCE)
query.processResponseMsg(answer)
[statement] = query.response.assertion[0].attributeStatement
found = {x.name: [v.any[0].content for v in x.attributeValue] for x in statement.attribute}
try:
    query.processResponseMsg(answer.replace("alice@", "eve@"))
    notices_change = False
except lasso.Error:
    notices_change = True
print(json.dumps({"attributes": found, "notices_change": notices_change}))
