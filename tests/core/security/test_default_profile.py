"""The profile of a service or an endpoint that names none."""

import pytest

from wsf import BARE, IDWSF_2_0, NULL_X509, PLAIN, Endpoint, Service, policy

URL = "http://wsp.example.test/"


@pytest.mark.parametrize(("mechanism", "profile"), [(policy.sign(), PLAIN), (NULL_X509, IDWSF_2_0)])
def test_a_policy_means_plain_and_a_urn_means_liberty(mechanism, profile):
    assert Endpoint(URL, mechanism).profile is profile
    assert Service("urn:x", mechanisms=mechanism).profile is profile
    assert Service("urn:x", mechanisms=iter([mechanism])).profile is profile


def test_a_policy_that_joins_urns_leaves_their_callers_working():
    assert Service("urn:x", mechanisms=[policy.sign(), NULL_X509]).profile is IDWSF_2_0


@pytest.mark.parametrize("profile", [IDWSF_2_0, BARE])
def test_a_profile_that_is_named_stays(profile):
    assert Endpoint(URL, policy.sign(), profile=profile).profile is profile
    assert Service("urn:x", mechanisms=policy.sign(), profile=profile).profile is profile
