"""Any combination of assertions, live. WSF_POLICIES=600 makes the sweep wider."""

import os

import pytest

from tests.interop.cxf import generated
from tests.interop.cxf.exchanges import SENT, cxf_calls, fields, we_call
from tests.interop.cxf.peer import CXF
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("WSF_POLICIES", "57")))
ROW = "Generated policies: each binding, suite, layout and kind of supporting token"


@proves(CXF, WE_CALL, ROW)
@pytest.mark.parametrize("seed", SEEDS)
async def test_we_call_cxf(cxf, tmp_path, seed):
    await we_call(cxf, tmp_path, generated.case(seed))


@proves(CXF, WE_SERVE, ROW)
@pytest.mark.parametrize("seed", SEEDS)
async def test_cxf_calls_us(cxf, servers, tmp_path, caplog, seed):
    case = generated.case(seed)
    outcome, seen = await cxf_calls(cxf, servers, tmp_path, case)
    assert outcome.reason is None, caplog.text
    assert [fields(each.body) for each in seen] == [fields(outcome.body)] == [SENT]
    assert seen[0].sender == (circle.WSC if case.proves_sender else None)
    assert seen[0].invoker == ("alice" if case.user or case.confirmation else seen[0].sender)
