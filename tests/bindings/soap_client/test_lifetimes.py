"""Threads, loops and forks, and clients that nobody closes."""

import asyncio
import gc
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiohttp import web

from tests.support import bank, circle
from tests.support.bank import KEYS, PAYMENT
from wsf import ConfigError
from wsf_bindings import AsyncSoapClient, SoapClient, mount
from wsf_bindings.wsdl import InvalidValue

pytestmark = pytest.mark.slow


class Bank:
    """Runs in a thread, since a synchronous call holds up the one that makes it."""

    def __init__(self):
        self.connections, self.is_open, self.has_come = set(), threading.Event(), threading.Event()
        self.is_open.set()

    async def run(self, started):
        self.loop, self.stop = asyncio.get_running_loop(), asyncio.Event()

        @web.middleware
        async def note(request, handler):
            self.connections.add(request.transport)
            self.has_come.set()
            await asyncio.to_thread(self.is_open.wait, 30)
            return await handler(request)

        app = web.Application(middlewares=[note])
        mount(app, "/", bank.service(bank.write_wsdl("bank.wsdl")), circle.wsp())
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        bank.write_wsdl("bank.wsdl", address=f"http://127.0.0.1:{runner.addresses[0][1]}/")
        started.set()
        await self.stop.wait()
        await runner.cleanup()

    async def all_hang_up(self):
        assert self.connections
        async with asyncio.timeout(30):
            while not all(each.is_closing() for each in self.connections):  # noqa: ASYNC110
                await asyncio.sleep(0.01)


@pytest.fixture
def running():
    served, started = Bank(), threading.Event()
    thread = threading.Thread(target=asyncio.run, args=(served.run(started),), daemon=True)
    thread.start()
    assert started.wait(30)
    yield served
    served.loop.call_soon_threadsafe(served.stop.set)
    thread.join(30)


@pytest.fixture
def no_warnings(running):
    gc.collect()  # what earlier tests dropped would otherwise warn in this one
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
        gc.collect()
    assert [str(each.message) for each in caught] == []


def our_threads():
    return {each for each in threading.enumerate() if each.name == "wsf-client"}


def test_threads_share_a_client_and_each_gets_its_own_reply(running):
    notes = [f"note {number}" for number in range(24)]
    with SoapClient("bank.wsdl", **KEYS) as client, ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda x: client.Pay(**PAYMENT, note=x).reference, notes)) == notes
    assert len(running.connections) <= 6


async def test_it_works_inside_a_running_loop(running):
    with SoapClient("bank.wsdl", **KEYS) as client:
        assert client["Pay"].call(PAYMENT).value.reference == "P-1001"
        assert "Pay" in dir(client)
        assert not hasattr(client, "Steal")


@pytest.mark.usefixtures("no_warnings")
@pytest.mark.parametrize("is_in_a_cycle", [False, True])
def test_a_client_that_is_dropped_ends_its_thread_and_connection(running, is_in_a_cycle):
    before, client = our_threads(), SoapClient("bank.wsdl", **KEYS)
    [thread] = our_threads() - before
    client.Pay(**PAYMENT)
    with pytest.raises(InvalidValue):
        client.Pay(nonsense=1)
    client._cycle = client if is_in_a_cycle else None
    del client
    gc.collect()
    thread.join(30)
    assert not thread.is_alive()
    asyncio.run(running.all_hang_up())


def test_an_operation_outlives_its_client(running):
    pay = SoapClient("bank.wsdl", **KEYS).Pay
    gc.collect()
    assert pay(**PAYMENT).reference == "P-1001"


def test_a_client_that_cannot_be_made_leaves_no_thread(running):
    before = our_threads()
    with pytest.raises(ConfigError):
        SoapClient("bank.wsdl")
    assert our_threads() <= before


def test_closing_lets_a_call_finish_and_a_later_one_connects_again(running):
    client = SoapClient("bank.wsdl", **KEYS)
    running.is_open.clear()
    with ThreadPoolExecutor(2) as pool:
        call = pool.submit(client.Pay, **PAYMENT)
        assert running.has_come.wait(30)
        closing = pool.submit(client.close)
        with pytest.raises(TimeoutError):
            closing.result(0.1)
        running.is_open.set()
        assert call.result().reference == "P-1001"
    asyncio.run(running.all_hang_up())
    with client:
        client.Pay(**PAYMENT)
    assert len(running.connections) == 2


@pytest.mark.usefixtures("no_warnings")
def test_an_asynchronous_client_serves_one_loop_after_another(running):
    client = AsyncSoapClient("bank.wsdl", **KEYS)

    async def several():
        return await asyncio.gather(*(client.Pay(**PAYMENT) for _ in range(3)))

    for _ in range(2):
        assert len(asyncio.run(several())) == 3
        asyncio.run(running.all_hang_up())


@pytest.mark.usefixtures("no_warnings")
@pytest.mark.parametrize("is_in_a_cycle", [False, True])
async def test_an_asynchronous_client_that_is_dropped_hangs_up(running, is_in_a_cycle):
    client = AsyncSoapClient("bank.wsdl", **KEYS)
    await client.Pay(**PAYMENT)
    client._cycle = client if is_in_a_cycle else None
    del client
    gc.collect()
    await running.all_hang_up()


FORKING = f"""
import os, sys
from wsf_bindings import SoapClient
client = SoapClient("bank.wsdl", **{KEYS})
pay = lambda note: print(client.Pay(**{PAYMENT}, note=note).reference, flush=True)
pay("before")
for calls in (True, False):
    if os.fork() == 0:
        if calls:
            pay("child")
        sys.exit()
    assert os.wait()[1] == 0
pay("after")
"""


def test_a_child_has_its_own_connection_and_leaves_the_parents_alone(running):
    command = [sys.executable, "-W", "always::ResourceWarning", "-c", FORKING]
    result = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert result.stdout.split() == ["before", "child", "after"], result.stderr
    assert [line for line in result.stderr.splitlines() if "what is weak" not in line] == []
    assert len(running.connections) == 2


def test_the_first_example_works_against_the_pretend_bank():
    command = [sys.executable, bank.EXAMPLES / "pretend_bank.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as partner:
        deadline = threading.Timer(90, partner.kill)
        deadline.start()
        try:
            assert "The bank is at" in partner.stdout.readline()
            caller = [sys.executable, bank.EXAMPLES / "with_a_key.py"]
            assert subprocess.check_output(caller, text=True, timeout=60) == "P-1001\n"
        finally:
            deadline.cancel()
            partner.kill()
