"""Any combination of assertions, live. WSF_POLICIES=200 makes the sweep wider."""

import os

import pytest

from tests.interop.cxf import contracts, generated, limitations
from tests.interop.cxf.exchanges import SENT, cxf_caller, cxf_calls, cxf_service, fields, we_call
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.relay import relay
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("WSF_POLICIES", "57")))
ROW = "Generated policies: each binding, suite, layout and kind of supporting token"


def each_seed_within(limitation):
    return pytest.mark.parametrize("seed", [x for x in SEEDS if not limitation(generated.case(x))])


async def excuse_if_it_fails_itself_alike(cxf, folder, case, reason):
    if limitations.MISSES_A_CIPHERTEXT not in reason:
        return
    if limitations.as_a_client(case):
        pytest.xfail("CXF misses the ciphertext, and its own client cannot be tried in our place")
    if True in await misses_its_own_ciphertext(cxf, folder, case):
        pytest.xfail("CXF refuses its own messages under this policy, for the same reason")


async def misses_its_own_ciphertext(cxf, folder, case):
    """For CXF's own request, as white space in the Envelope's tag moves the rest along."""
    wsdl, headers, party = case.write(folder), [generated.TICKET], cxf_caller(case)

    def moved(request):
        return request.replace(b":Envelope ", b":Envelope " + b" " * spaces, 1)

    async with (
        cxf.serve(wsdl, None, cxf_service(case), headers=headers) as service,
        relay(service.url, alter_request=moved) as between,
    ):
        for spaces in range(0, 4000, 400):  # noqa: B007
            await cxf.call(wsdl, None, between.url, party, contracts.BODY, headers=headers)
        return [limitations.MISSES_A_CIPHERTEXT in (x.reason or "") for x in await service.seen()]


async def test_whether_cxf_misses_a_ciphertext_depends_on_where_the_bytes_lie(cxf, tmp_path):
    assert set(await misses_its_own_ciphertext(cxf, tmp_path, generated.case(216))) == {True, False}


@proves(CXF, WE_CALL, ROW)
@each_seed_within(limitations.as_a_service)
async def test_we_call_cxf(cxf, tmp_path, seed):
    case = generated.case(seed)
    try:
        await we_call(cxf, tmp_path, case)
    except AssertionError as error:
        await excuse_if_it_fails_itself_alike(cxf, tmp_path, case, str(error))
        raise


@proves(CXF, WE_SERVE, ROW)
@each_seed_within(limitations.as_a_client)
async def test_cxf_calls_us(cxf, servers, tmp_path, caplog, seed):
    case = generated.case(seed)
    outcome, seen = await cxf_calls(cxf, servers, tmp_path, case)
    await excuse_if_it_fails_itself_alike(cxf, tmp_path, case, outcome.reason or "")
    assert outcome.reason is None, caplog.text
    assert [fields(each.body) for each in seen] == [fields(outcome.body)] == [SENT]
    assert seen[0].sender == (circle.WSC if case.proves_sender else None)
    assert seen[0].invoker == ("alice" if case.user or case.confirmation else seen[0].sender)
