import pytest
from lxml import etree

from tests.support import circle, policies
from tests.support.policies import TICKET, PolicyRig
from wsf.policy import EphemeralKey, IssuedToken, PasswordToken


def canonical(element):
    return etree.tostring(element, method="c14n", exclusive=True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
async def test_what_is_sealed_by_a_policy_meets_it_and_arrives_whole(caplog, seed):
    policy = policies.generated(seed)
    rig, request = PolicyRig(caplog, policy), policy.request
    reply = await rig.call(policy)
    [seen] = rig.requests
    for message in (seen, reply):
        assert canonical(message.body) == canonical(policies.payload())
        assert message.header(TICKET).text == "t-1"
    proves_a_key = any(not isinstance(each, EphemeralKey) for each in request.signing_tokens)
    assert seen.sender == (circle.WSC if proves_a_key else None)
    assert reply.sender == (circle.WSP if request.is_signed else None)
    names_a_user = request.role_of(PasswordToken) or request.role_of(IssuedToken)
    assert seen.invoker == ("alice" if names_a_user else seen.sender)

    data, hidden = await rig.sealed(policy), request.encrypted
    assert (b">plans<" not in data) == bool(hidden.body or hidden.elements)
    assert (b">t-1<" not in data) == bool(hidden.headers)
    shown = etree.fromstring(data).findall("{*}Header/{*}Security/{*}Signature")
    assert len(shown) == (0 if request.encrypts_signatures else len(request.signing_tokens))
