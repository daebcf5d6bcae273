"""Signed messages of 1 and 10 MB, and what one does to the small messages around it."""

import asyncio
import secrets
from collections.abc import Callable
from statistics import median, quantiles

from benchmarks.case import Bench, Case, Figure, Take
from benchmarks.cases import echo, with_wsf
from benchmarks.load import Message, Route
from benchmarks.server import start_server
from wsf import Element

_MB = 1_000_000
_ITEM_BYTES = 100
_MOST_SMALL = 600
_CUTS = {"p50": 50, "p99": 99, "longest": 100}


def _with_elements(size: int) -> Element:
    texts = (secrets.token_hex((_ITEM_BYTES - 24) // 2) for _ in range(size // _ITEM_BYTES))
    return echo.NAMESPACE.element("Echo", *(echo.NAMESPACE.element("item", x) for x in texts))


def _sizes(name: str, title: str, new_payload: Callable[[int], Element]) -> Case:
    async def start(bench: Bench) -> Take:
        server = await start_server(bench, with_wsf.app)
        route, sender = Route(server.url), with_wsf.sender_to(bench, server.url)
        await route.send(route.requests([await sender.echo()]))
        idle = server.megabytes()

        async def milliseconds(megabytes: int, count: int) -> float:
            size = max(1000, bench.scaled(megabytes * _MB))
            messages = [await sender.echo(new_payload(size)) for _ in range(count)]
            return median((await route.send(route.requests(messages), 1)).latencies) * 1000

        async def take() -> dict[str, float]:
            return {
                f"{name}-1": await milliseconds(1, 3),
                f"{name}-10": await milliseconds(10, 1),
                f"{name}-peak": server.megabytes(peak=True) - idle,
            }

        return take

    figures = (
        Figure(f"{name}-1", f"Signed echo of 1 MB {title}", "ms"),
        Figure(f"{name}-10", f"Signed echo of 10 MB {title}", "ms"),
        Figure(f"{name}-peak", f"The server's peak above idle, 10 MB {title}", "MB"),
    )
    return Case(name, figures, start)


def latency_figures(name: str, title: str) -> tuple[Figure, ...]:
    return tuple(Figure(f"{name}-{p}", f"Signed echo {title}, {p}", "ms") for p in _CUTS)


async def latencies_beside(
    name: str, route: Route, small: list[Message], other_work: asyncio.Future
) -> dict[str, float]:
    """Of one message after another, for as long as the other work lasts."""
    requests = route.requests(small)
    wanted = (each for number, each in enumerate(requests) if number < 2 or not other_work.done())
    load, _ = await asyncio.gather(route.send(wanted, 1), other_work)
    cuts = [*quantiles(load.latencies, n=100, method="inclusive"), max(load.latencies)]
    return {f"{name}-{p}": cuts[percent - 1] * 1000 for p, percent in _CUTS.items()}


async def _start_latency(bench: Bench) -> Take:
    server = await start_server(bench, with_wsf.app)
    route, sender = Route(server.url), with_wsf.sender_to(bench, server.url)

    async def small() -> list[Message]:
        return [await sender.echo() for _ in range(bench.scaled(_MOST_SMALL) + 1)]

    async def take() -> dict[str, float]:
        messages = await small()
        nothing = asyncio.ensure_future(asyncio.sleep(bench.scale))
        alone = await latencies_beside("alone", route, messages, nothing)
        size, messages = max(1000, bench.scaled(10 * _MB)), await small()
        large = route.requests([await sender.echo(_with_elements(size)) for _ in range(2)])
        sending = asyncio.ensure_future(route.send(large, 1))
        return alone | await latencies_beside("beside-large", route, messages, sending)

    return take


SIZES = (
    _sizes("text", "of text", echo.new_payload),
    _sizes("elements", "in elements of 100 bytes", _with_elements),
)
LATENCY = Case(
    "latency",
    (*latency_figures("alone", "alone"), *latency_figures("beside-large", "beside 10 MB")),
    _start_latency,
)
