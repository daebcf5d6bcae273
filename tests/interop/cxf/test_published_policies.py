"""CXF builds its client from what our `?wsdl` says, and from nothing else."""

import pytest

from tests.interop.cxf import ours, scenarios
from tests.interop.cxf.peer import CXF
from tests.interop.table import WE_SERVE, proves
from tests.support import circle

pytestmark = pytest.mark.slow


@proves(CXF, WE_SERVE, "A client built from our `?wsdl`, for a policy from a contract")
@pytest.mark.parametrize("number", ["2.1.3", "2.2.4", "2.3.1.5"])
async def test_a_contracts_policy(cxf, servers, tmp_path, caplog, number):
    [scenario] = [each for each in scenarios.SCENARIOS if each.number == number]
    wsdl, answer = scenario.wsdl(tmp_path), {"doubledNumber": 42}
    url = await servers.serve(
        ours.service(wsdl, scenario.port, DoubleIt=lambda _: answer), circle.wsp()
    )
    outcome = await cxf.call(f"{url}?wsdl", None, url, scenario.client(), scenarios.REQUEST)
    assert outcome.reason is None, caplog.text
    assert outcome.body.findtext("doubledNumber") == "42"
