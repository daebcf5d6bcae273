"""The CPU time to load Exchange's contract, which is 900 kB in three files."""

import gc
import time
from collections.abc import Callable
from pathlib import Path

import zeep

from benchmarks.case import Bench, BenchmarkFailed, Case, Figure, Take, Target, Unavailable
from wsf_bindings.wsdl import Wsdl
from wsf_bindings.wsdl.markup import XML_SCHEMA

EXCHANGE = Path(__file__).resolve().parents[3] / "shared/contracts/exchange/services.wsdl"


class _Offline(zeep.Transport):
    """zeep would fetch the schema of xml:lang from the W3C."""

    def _load_remote_data(self, url: str) -> bytes:
        if not url.endswith("/xml.xsd"):
            raise BenchmarkFailed(f"zeep asked for {url}")
        return XML_SCHEMA


def _with_wsf() -> None:
    Wsdl.from_file(EXCHANGE)


def _compiled() -> None:
    """The first use compiles the schemas for validation, which zeep does not have."""
    if problems := Wsdl.from_file(EXCHANGE).problems:
        raise BenchmarkFailed(f"wsf cannot use all of Exchange: {problems}")


def _with_zeep() -> None:
    zeep.Client(str(EXCHANGE), transport=_Offline())


def _milliseconds(load: Callable[[], None]) -> float:
    gc.collect()
    started = time.process_time()
    load()
    return (time.process_time() - started) * 1000


async def _start(bench: Bench) -> Take:
    if not EXCHANGE.exists():  # the contract is not ours to ship
        raise Unavailable("this case needs Exchange's contract in ../shared/contracts/exchange")

    async def take() -> dict[str, float]:
        return {x.name: _milliseconds(load) for x, load in _FIGURES.items()}

    return take


_FIGURES = {
    Figure("load-wsf", "Loading Exchange's WSDL", "ms"): _with_wsf,
    Figure("load-compiled", "Loading it and compiling its schemas", "ms"): _compiled,
    Figure("load-zeep", "Loading it in zeep", "ms"): _with_zeep,
}
TARGETS = (
    Target("Time to load Exchange, to zeep", "load-wsf", ("load-zeep",), at_most=1),
    Target("The same, with compiling its schemas", "load-compiled", ("load-zeep",)),
)
CASES = (Case("contracts", tuple(_FIGURES), _start),)
