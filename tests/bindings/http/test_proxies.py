import socket
import subprocess
from urllib.parse import quote

import aiohttp
import anyio
import pytest

from tests.support import circle, wire
from tests.support.peers import require_program
from tests.support.rig import E, fault_in
from wsf import CLIENT_TLS_NULL, CLIENT_TLS_X509, TLS_NULL, ConfigError, Fault, Packet, Proxies
from wsf_bindings import connect

CERTIFICATE = circle.tls_key("wsc").certificate
RFC_9440 = f":{wire.b64(CERTIFICATE.der)}:"
HTTPS = ("X-Forwarded-Proto", "https")
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
  access_log off;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
  uwsgi_temp_path tmp; scgi_temp_path tmp;
  server {{
    listen 127.0.0.1:{port} ssl;
    ssl_certificate tls.pem; ssl_certificate_key tls.pem;
    ssl_verify_client optional_no_ca;
    location /soap/ {{
      proxy_pass {upstream}/;
      proxy_set_header X-Forwarded-Proto $scheme;
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header Client-Cert $ssl_client_escaped_cert;
    }}
  }}
}}
"""


def behind(addresses="127.0.0.1", url="https://wsp.example.test", **options):
    options = {"certificate_header": "Client-Cert"} | options
    return circle.wsp(proxies=Proxies(addresses, **options), url=url)


async def post(url, headers, to=wire.ADDRESS, **options):
    data, fields = wire.to_bytes(wire.message(To=to)), [("Content-Type", "text/xml"), *headers]
    async with (
        aiohttp.ClientSession() as session,
        session.post(url, data=data, headers=fields, **options) as response,
    ):
        return Packet(await response.read(), status=response.status)


@pytest.mark.parametrize("value", [RFC_9440, quote(CERTIFICATE.pem)], ids=["rfc 9440", "nginx"])
async def test_a_configured_proxy_is_believed(rig, servers, value):
    service = rig(CLIENT_TLS_NULL, provider=behind("127.0.0.0/8"))
    url = await servers.serve(service.service, service.provider)
    await post(url, [HTTPS, ("Client-Cert", value), ("X-Forwarded-For", "forged, 192.0.2.7")])
    [request] = service.requests
    assert (request.sender, request.channel.remote) == (circle.WSC, "192.0.2.7")


async def test_the_standard_forwarded_field_can_carry_the_scheme(rig, servers):
    service = rig(TLS_NULL, provider=behind(scheme_header="Forwarded"))
    url = await servers.serve(service.service, service.provider)
    assert (await post(url, [("Forwarded", "for=a;proto=https")])).status == 200
    assert (await post(url, [("Forwarded", "proto=https, proto=http"), HTTPS])).status == 500


@pytest.mark.parametrize(
    ("options", "headers", "code", "cause"),
    [
        ({"addresses": ["127.0.0.2", "unix"]}, [HTTPS], "InappropriateCredentials", "no TLS"),
        ({}, [], "InappropriateCredentials", "no TLS"),
        ({}, [HTTPS, ("X-Forwarded-Proto", "http")], "InappropriateCredentials", "no TLS"),
        ({"certificate_header": None}, [HTTPS], "InappropriateCredentials", "no client cert"),
        ({"certificate_header": "X-Cert"}, [HTTPS], "InappropriateCredentials", "no client cert"),
        ({}, [HTTPS, ("Client-Cert", RFC_9440)], "Client", "exactly one certificate"),
    ],
)
async def test_nothing_else_is(rig, servers, options, headers, code, cause):
    service = rig(CLIENT_TLS_NULL, provider=behind(**options))
    url = await servers.serve(service.service, service.provider)
    service.check_fault(
        fault_in(await post(url, [*headers, ("Client-Cert", RFC_9440)])), code, cause
    )
    assert not service.requests


@pytest.mark.parametrize("addresses", [[], "0.0.0.0/0", "proxy.example"])
def test_proxy_addresses_must_be_definite(addresses):
    with pytest.raises(ConfigError, match="addresses"):
        Proxies(addresses)


async def listening(port):
    with anyio.fail_after(20):
        while True:
            try:
                return await (await anyio.connect_tcp("127.0.0.1", port)).aclose()
            except OSError:
                await anyio.sleep(0.02)


@pytest.mark.slow
async def test_mutual_tls_through_real_nginx(rig, servers, tmp_path):
    nginx, key = require_program("nginx", "nginx-light"), circle.tls_key("wsp")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    public = f"https://127.0.0.1:{port}/soap"
    service = rig(CLIENT_TLS_X509, CLIENT_TLS_NULL, provider=behind(url=public))
    upstream = (await servers.serve(service.service, service.provider)).removesuffix("/echo")
    (tmp_path / "tls.pem").write_bytes(key.certificate.pem + key.private_pem())
    (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, upstream=upstream))
    with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            await listening(port)
            endpoint = service.endpoint(f"{public}/echo")
            async with connect(circle.wsc()) as client:
                await client.call(endpoint, wire.ACTION, E.Echo())
            async with connect(circle.wsc(tls_key=circle.tls_key("stranger"))) as client:
                with pytest.raises(Fault, match="FailedAuthentication"):
                    await client.call(endpoint, wire.ACTION, E.Echo())
            claimed = await post(endpoint.address, [("Client-Cert", RFC_9440)], to=None, ssl=False)
            async with aiohttp.ClientSession() as session:
                wsdl = await (await session.get(f"{endpoint.address}?wsdl", ssl=False)).text()
        finally:
            process.terminate()
    service.check_fault(fault_in(claimed), "InappropriateCredentials", "no client certificate")
    assert [(each.sender, each.mechanism) for each in service.requests] == [
        (circle.WSC, CLIENT_TLS_X509)
    ]
    assert f'location="{public}/echo"' in wsdl
