import asyncio

import pytest

from tests.support import circle, wire
from tests.support.rig import E
from wsf import CLIENT_TLS_X509, ConfigError, ConnectionFailed, Fault, Provider
from wsf.keys.issuing import new_key_pair
from wsf_bindings import connect


async def test_a_reload_changes_keys_and_trust_for_open_and_new_connections(rig, servers):
    service = rig(CLIENT_TLS_X509, provider=circle.provider("wsp", circle.partner("wsc")))
    endpoint = service.endpoint(await servers.serve(service.service, service.provider, tls=True))
    new_tls = new_key_pair("new", hosts=["127.0.0.1"], key=circle.ec_key())
    other = circle.provider("other", circle.partner("wsp"), tls_ca=new_tls.certificate)
    async with connect(circle.wsc()) as old_client, connect(other) as new_client:
        await old_client.call(endpoint, wire.ACTION, E.Echo())
        with pytest.raises(ConnectionFailed):
            await new_client.call(endpoint, wire.ACTION, E.Echo())

        await service.provider.reload(
            circle.provider("wsp", circle.partner("other"), tls_key=new_tls)
        )
        await new_client.call(endpoint, wire.ACTION, E.Echo())
        with pytest.raises(Fault, match="FailedAuthentication"):
            await old_client.call(endpoint, wire.ACTION, E.Echo())

        await other.reload(circle.provider("other", circle.partner("wsp")))
        with pytest.raises(ConnectionFailed):
            await new_client.call(endpoint, wire.ACTION, E.Echo())
    assert [each.sender for each in service.requests] == [circle.WSC, circle.OTHER]


async def test_no_request_is_dropped_and_no_replay_forgotten(rig):
    service, first = rig(CLIENT_TLS_X509), wire.signed()
    how = {"client": circle.tls_key("wsc")}
    await service.accepts(first, **how)
    large = [wire.signed(body=f"<a>{'x' * 200_000}</a>") for _ in range(5)]
    sending = asyncio.gather(*(service.send(each, **how) for each in large))
    while not sending.done():
        await service.provider.reload(circle.wsp())
        await asyncio.sleep(0)
    assert [each.status for each in await sending] == [200] * 5
    await service.refuses(first, "DuplicateMsg", "before", **how)


async def test_a_file_is_read_again_and_a_mistake_changes_nothing(tmp_path):
    config = tmp_path / "wsf.toml"
    config.write_text('[provider]\nid = "urn:me"\n')
    provider = Provider.from_config(config)
    config.write_text(
        '[provider]\nid = "urn:me"\n[[partner]]\nid = "urn:a"\n[proxy]\naddresses = "::1"'
    )
    await provider.reload()
    for text, cause in [
        ("[provider", "not valid TOML"),
        ('[provider]\nid = "urn:x"', "cannot change"),
    ]:
        config.write_text(text)
        with pytest.raises(ConfigError, match=cause):
            await provider.reload()
    assert ([each.id for each in provider.trust], provider.proxies.include("::1")) == (
        ["urn:a"],
        True,
    )


@pytest.mark.parametrize(
    ("source", "cause"), [(lambda: None, "no wsf.toml"), (lambda: circle.wsp(key=None), "in use")]
)
async def test_a_reload_that_cannot_work_is_refused(source, cause):
    with pytest.raises(ConfigError, match=cause):
        await circle.wsp().reload(source())
