"""The peer itself works: CXF calls CXF."""

import pytest

from tests.interop.cxf import contracts, parties
from tests.support import circle

pytestmark = pytest.mark.slow

CERTIFICATE_OVER_TLS = f"""
<sp:TransportBinding><wsp:Policy>
  <sp:TransportToken><wsp:Policy><sp:HttpsToken><wsp:Policy/></sp:HttpsToken></wsp:Policy>
  </sp:TransportToken>
  <sp:AlgorithmSuite><wsp:Policy><sp:Basic256/></wsp:Policy></sp:AlgorithmSuite>
  <sp:IncludeTimestamp/>
</wsp:Policy></sp:TransportBinding>
<sp:EndorsingSupportingTokens><wsp:Policy>
  <sp:X509Token sp:IncludeToken="{contracts.SP_1_2}/IncludeToken/AlwaysToRecipient">
    <wsp:Policy><sp:WssX509V3Token10/></wsp:Policy>
  </sp:X509Token>
</wsp:Policy></sp:EndorsingSupportingTokens>
"""


async def test_cxf_serves_the_signer_that_it_trusts_and_refuses_another(cxf, tmp_path):
    wsdl = contracts.write_contract(tmp_path / "echo.wsdl", CERTIFICATE_OVER_TLS)
    stranger = parties.client(key=circle.key("other"))

    async with cxf.serve(wsdl, contracts.PORT, parties.service(), transport="tls") as service:
        answered = await cxf.call(wsdl, None, service.url, parties.client(), contracts.BODY)
        refused = await cxf.call(wsdl, None, service.url, stranger, contracts.BODY)
        trusted, untrusted = await service.seen()

    assert (answered.reason, answered.body.findtext("{*}text")) == (None, "hello")
    assert (trusted.handled, trusted.principal) == (True, "CN=wsc")
    assert refused.fault.findtext("faultcode").endswith(":SecurityError")
    assert not untrusted.handled
    assert "certificate path validation" in untrusted.reason
