"""wsimport builds a client from the WSDL of a service that was written as Python functions."""

import os
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import anyio
import pytest

from tests.bindings.wsdl.annotated.store import Colour, Gift, Item, Order, Size, store
from tests.interop.table import WE_SERVE, proves
from tests.support.peers import require_path, require_program
from wsf import BARE, NULL_NULL, PLAIN, Provider

pytestmark = pytest.mark.slow
PRINTED = [
    "[hi, 1, SKY_BLUE, LARGE, 0.10]",
    "[2030-01-31, [0, -1], [1, null], P1DT2H]",
    "[true, none given, null]",
    "[[1, 2, 3]]",
    "[true, 3]",
    "[2031-01-02]",
]


async def run(*command):
    environment = os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    with anyio.fail_after(240):
        result = await anyio.run_process(command, check=False, env=environment)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()
    return result.stdout.decode()


@proves("JAX-WS 2.3.0.2", WE_SERVE, "A client from wsimport, for a service from dataclasses")
@pytest.mark.parametrize("profile", [PLAIN, BARE], ids=["plain", "bare"])
async def test_an_imported_client_calls_every_operation(servers, tmp_path, profile):
    wsimport = require_program("wsimport", "jaxws")
    javac, java = (require_program(each, "default-jdk-headless") for each in ("javac", "java"))
    jar = require_path("/usr/share/java/jaxws-rt.jar", "libjaxws-java")
    classpath = "-cp", os.pathsep.join(map(str, (jar, tmp_path)))
    service = store(mechanisms=NULL_NULL, profile=profile)
    url = await servers.serve(service, Provider("urn:us"))

    # Without -extension it leaves out SOAP 1.2, of anyone's WSDL.
    await run(wsimport, "-extension", "-Xnocompile", "-p", "store", "-d", tmp_path, f"{url}?wsdl")
    sources = [Path(__file__).with_name("imported") / "Customer.java", *tmp_path.rglob("*.java")]
    await run(javac, "-proc:none", *classpath, "-d", tmp_path, *sources)
    assert (await run(java, *classpath, "Customer")).splitlines() == PRINTED * 2

    same = {"colour": Colour.SKY, "price": Decimal("0.10"), "weight": 1.5, "is_paid": True}
    same["date"] = date(2030, 1, 31)
    order = Order(
        items=[Item("box", parts=[Gift("mug", card="hi")])],
        size=Size.LARGE,
        label=b"\0\xff",
        marks=[1, None],
        note=None,
        takes=timedelta(hours=26),
        previous=Order(items=[Item("tea")], **same),
        **same,
    )
    expected = [order, "ping", ("news", "http://store.example.test/api/notify")]
    assert service.seen[:3] == service.seen[5:8] == expected
