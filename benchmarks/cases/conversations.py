"""The echo inside a secure conversation, signed both ways over the same headers as null:X509."""

from dataclasses import replace

from aiohttp import web

import wsf
from benchmarks.case import PATH, Bench, Case, Take
from benchmarks.cases import echo
from benchmarks.load import Route, rate_of
from benchmarks.server import Site, start_server
from wsf import policy
from wsf.client.conversations import Conversation
from wsf_bindings import connect, mount
from wsf_services.echo import echo_service

_COUNT = 1000


def conversing(derived_keys: bool) -> wsf.SecurityPolicy:
    opening = policy.sign_and_encrypt(algorithms=policy.Algorithms())
    ready = policy.conversation(opening, derived_keys=derived_keys)
    signed = policy.Parts(body=True, headers="all")
    each = replace(ready.request, signed=signed, encrypted=policy.Parts())
    return replace(ready, request=each, reply=each, fault=each)


async def app(site: Site, derived_keys: bool) -> web.Application:
    application = web.Application()
    service = echo_service([conversing(derived_keys)], profile=wsf.IDWSF_2_0)
    mount(application, PATH, service, echo.provider_in(site.folder, "wsp"))
    return application


def _case(name: str, title: str, *, derived_keys: bool) -> Case:
    async def start(bench: Bench) -> Take:
        server = await start_server(bench, app, derived_keys=derived_keys)
        provider, chosen = echo.provider_in(bench.folder, "wsc"), conversing(derived_keys)
        endpoint = wsf.Endpoint(server.url, chosen, provider_id=echo.WSP, profile=wsf.IDWSF_2_0)
        async with connect(provider) as client:
            lease = await Conversation(chosen.conversation).obtain(client, endpoint, None)
        sender = echo.Sender(provider, replace(endpoint, token=lease.token))
        return rate_of(name, bench, Route(server.url), sender.echo, _COUNT, server=server)

    return echo.rate_case(name, f"wsf, signed {title}", start)


CASES = (
    _case("conversation", "in a conversation", derived_keys=False),
    _case("conversation-derived", "in a conversation, with derived keys", derived_keys=True),
)
