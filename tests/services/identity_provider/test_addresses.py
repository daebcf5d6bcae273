"""The scheme of an identity provider's url chooses its mechanisms, however it is spelled."""

import pytest

from tests.support.idp import PASSWORD, World
from wsf_services.personal_profile import add_personal_profile


@pytest.mark.parametrize("scheme", ["https", "HTTPS", "Https"])
async def test_an_https_url_never_gives_a_mechanism_without_tls(directory, scheme):
    world = await World.build(directory, url=f"{scheme}://idp.example.test")
    add_personal_profile(world.idp, directory.profiles)
    offered = [each.urn for service in world.idp.services.values() for each in service.mechanisms]
    login = await world.sasl("PLAIN", f"\0alice\0{PASSWORD}".encode())
    offered += login.response.references[0].contexts[0].mechanisms
    assert offered
    assert [urn for urn in offered if "TLS" not in urn.upper()] == []
