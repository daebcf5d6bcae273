"""`Provider.from_config` uses the [store] that its file names."""

import asyncio
import threading
from datetime import timedelta

import pytest

from tests.support import circle, daemons, wire
from wsf import TLS_X509, ConfigError, Provider, StoreError
from wsf.stores import MemoryStore

MINUTE = timedelta(minutes=1)


@pytest.fixture
def configured(tmp_path):
    (tmp_path / "key.pem").write_bytes(circle.key("wsp").private_pem())
    for name in ("wsp", "wsc"):
        (tmp_path / f"{name}.pem").write_bytes(circle.key(name).certificate.pem)

    def configured(section, **options):
        (tmp_path / "wsf.toml").write_text(
            f'[provider]\nid = "{circle.WSP}"\nkey = "key.pem"\ncert = "wsp.pem"\n'
            f'[[partner]]\nid = "{circle.WSC}"\ncerts = "wsc.pem"\n[store]\n{section}'
        )
        return Provider.from_config(tmp_path / "wsf.toml", **options)

    return configured


def add(provider, key="a"):
    return provider.store.add("test", key, b"", MINUTE)


async def test_one_worker_refuses_what_another_has_accepted(rig, configured):
    first, second = (rig(TLS_X509, provider=configured('url = "shared.sqlite"')) for _ in "ab")
    message = wire.signed()
    await first.accepts(message)
    await second.refuses(message, "DuplicateMsg", "before")


@pytest.mark.parametrize("section", ["", 'url = "memory"'])
def test_it_lasts_from_one_event_loop_to_the_next_and_leaves_no_thread(configured, section):
    provider, threads = configured(section), set(threading.enumerate())
    assert [asyncio.run(add(provider)) for _ in "ab"] == [True, False]
    assert set(threading.enumerate()) <= threads


@pytest.mark.slow
def test_so_does_redis(configured):
    with daemons.Redis() as redis:
        provider = configured(f'url = "{redis.url}"')
        assert [asyncio.run(add(provider)) for _ in "ab"] == [True, False]


async def test_it_refuses_until_it_can_be_opened(configured, monkeypatch):
    monkeypatch.delenv("STORE", raising=False)
    provider = configured('url_env = "STORE"')
    with pytest.raises(StoreError, match="STORE is not set"):
        await add(provider)
    monkeypatch.setenv("STORE", "late.sqlite")
    assert sorted(await asyncio.gather(add(provider), add(provider))) == [False, True]


def test_a_given_store_wins_and_a_misspelt_key_is_refused(configured):
    store = MemoryStore()
    assert configured('url = "shared.sqlite"', store=store).store is store
    with pytest.raises(ConfigError, match="did you mean url"):
        configured('uri = "shared.sqlite"')
