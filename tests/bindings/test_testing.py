import subprocess
import sys
from datetime import UTC, datetime

import pytest

import wsf
from tests.support.rig import E
from wsf.message.mechanism import installed_mechanisms
from wsf_bindings import connect
from wsf_bindings.testing import Circle

MECHANISMS = {each.urn: each for each in installed_mechanisms().values()}

USERS_TESTS = """
import pytest
from lxml.builder import E
from wsf import TLS_SAMLV2, Service
from wsf_bindings.testing.fixtures import circle

service = Service("urn:a", mechanisms=[TLS_SAMLV2])

@service.action("urn:a:Who")
async def who(request):
    return E.name(request.invoker)

@pytest.mark.anyio
@pytest.mark.parametrize("invoker", ["carol", "dave"])
async def test_who(circle, invoker):
    reply = await circle.call(service, "urn:a:Who", E.Who(), invoker=invoker)
    assert reply.body.text == "carol"
"""


@pytest.mark.slow
def test_the_fixture_in_a_project_of_its_own(tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "-k", "asyncio"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "1 failed, 1 passed" in result.stdout
    assert "assert 'dave' == 'carol'" in result.stdout


@pytest.mark.parametrize("urn", MECHANISMS)
async def test_every_mechanism(rig, urn):
    recorder, has_token = rig(urn), MECHANISMS[urn].proof.has_token
    who = {"invoker": "carol", "attributes": {"role": "admin", "team": ["a", "b"]}}
    [action] = recorder.service.operations
    await Circle().call(recorder.service, action, E.Echo(), **(who if has_token else {}))
    [request] = recorder.requests
    assert request.mechanism == urn
    if has_token:
        assert request.invoker == "carol"
        assert request.identity.attributes == {"role": ("admin",), "team": ("a", "b")}


def test_an_invoker_picks_a_mechanism_that_can_carry_one(rig):
    both = rig(wsf.TLS_X509, wsf.TLS_BEARER).service
    assert Circle().endpoint(both).mechanism.urn == wsf.TLS_X509
    assert Circle().endpoint(both, invoker="carol").mechanism.urn == wsf.TLS_BEARER
    with pytest.raises(wsf.ConfigError, match="need a mechanism with a token"):
        Circle().endpoint(both, mechanism=wsf.TLS_X509, invoker="carol")


async def test_the_checks_are_real(rig):
    recorder = rig(wsf.TLS_X509, require_encryption=True)
    circle = Circle(clock=lambda: datetime(2020, 1, 1, tzinfo=UTC))
    [action] = recorder.service.operations
    with pytest.raises(wsf.Fault) as caught:
        await circle.call(recorder.service, action, E.Echo(), mechanism=wsf.TLS_NULL, encrypt=False)
    recorder.check_fault(caught.value, caught.value.name, "no signature")
    assert not recorder.requests
    assert (await circle.call(recorder.service, action, E.Echo("a"))).body.text == "a"


async def test_the_providers_work_over_real_mutual_tls(rig, servers):
    recorder, circle = rig(wsf.CLIENT_TLS_NULL), Circle()
    url = await servers.serve(recorder.service, circle.wsp, tls=True)
    async with connect(circle.wsc) as client:
        [action] = recorder.service.operations
        await client.call(wsf.Endpoint(url, wsf.CLIENT_TLS_NULL), action, E.Echo())
    assert recorder.requests[0].sender == circle.wsc.id
