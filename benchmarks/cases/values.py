"""Reading and writing typed values on one thread, beside zeep. Only wsf also validates."""

import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

from lxml import etree
from zeep import xsd
from zeep.helpers import serialize_object

from benchmarks.case import Bench, BenchmarkFailed, Case, Figure, Take
from wsf.xml.names import SOAP11
from wsf_bindings.wsdl import Wsdl

_CONTRACT = Path(__file__).with_name("order.wsdl")
_SIZES = {"1k": ("1 kB", 1_000, 500), "1m": ("1 MB", 1_000_000, 1)}
_BYTES_PER_LINE = 205
_TURN = 50


def _order(size: int) -> dict:
    lines = [
        {
            "number": number,
            "article": f"A-{number:06}",
            "title": "Green tea, loose",
            "count": 3,
            "price": Decimal("12.50"),
            "isGift": False,
            "due": date(2030, 1, 31),
        }
        for number in range(size // _BYTES_PER_LINE)
    ]
    customer = {"name": "Alice Example", "email": "alice@example.test"}
    return {"placed": datetime(2030, 1, 2, 3, 4, tzinfo=UTC), "customer": customer, "line": lines}


def _rates(jobs: dict[str, Callable[[], object]], count: int) -> dict[str, float]:
    """The jobs take short turns, so that a busy moment hits them alike."""
    seconds, turn = dict.fromkeys(jobs, 0.0), min(count, _TURN)
    for _ in range(count // turn):
        for figure, work in jobs.items():
            started = time.thread_time()
            for _ in range(turn):
                work()
            seconds[figure] += time.thread_time() - started
    return {figure: count // turn * turn / each for figure, each in seconds.items()}


async def _start(bench: Bench) -> Take:
    wsdl = Wsdl.from_file(_CONTRACT)
    values, [block] = wsdl._values, wsdl._operation(wsdl._port(None), "Place").input.body
    schema = xsd.Schema(etree.parse(_CONTRACT).find(".//{*}schema"))
    declared = schema.get_element(block.tag)

    def written_by_zeep(order: dict) -> etree._Element:
        holder = etree.Element("holder")
        declared.render(holder, declared(**order))
        return holder[0]

    contests = []
    for name, (_, size, count) in _SIZES.items():
        order = _order(size)
        envelope = SOAP11.element("Envelope", SOAP11.element("Body", written_by_zeep(order)))
        [[element]] = etree.fromstring(etree.tostring(envelope))
        read = {
            f"read-{name}": partial(values.read, block, element),
            f"zeep-read-{name}": partial(declared.parse, element, schema),
        }
        written = {
            f"write-{name}": partial(values.write, block, order),
            f"zeep-write-{name}": partial(written_by_zeep, order),
        }
        results = [work() for work in read.values()]
        results += [declared.parse(work(), schema) for work in written.values()]
        if any(serialize_object(each, dict) != order for each in results):
            raise BenchmarkFailed("wsf and zeep do not agree on the order")
        contests += (partial(_rates, jobs, bench.scaled(count)) for jobs in (read, written))

    async def take() -> dict[str, float]:
        return {figure: rate for contest in contests for figure, rate in contest().items()}

    return take


_FIGURES = tuple(
    Figure(f"{prefix}{verb}-{name}", f"{verb.title()} a typed value of {title}: {who}", "values/s")
    for verb in ("read", "write")
    for name, (title, _, _) in _SIZES.items()
    for prefix, who in (("", "wsf"), ("zeep-", "zeep"))
)
CASES = (Case("values", _FIGURES, _start),)
