"""A setting of the wrong type is refused where it is given, by its name."""

from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest

import wsf
from tests.support import circle
from wsf import NULL_NULL, ConfigError, Processor, policy
from wsf.stores import open_store

provider = partial(wsf.Provider, "urn:me")
partner = partial(wsf.Partner, "urn:them")
endpoint = partial(wsf.Endpoint, address="https://a.test/", mechanism=NULL_NULL)
service = partial(wsf.Service, "urn:test", mechanisms=NULL_NULL)
client = partial(wsf.Client, provider=provider(), transport=None)


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        *((provider, name, "hunter2") for name in ("key", "tls_key", "decryption_keys", "store")),
        (provider, "store", open_store("memory")),
        (provider, "partners", [{"id": "urn:them"}]),
        (provider, "proxies", ["10.0.0.5"]),
        (provider, "connections", {"url": "https://a.test"}),
        (provider, "limits", {"depth": 5}),
        (provider, "max_age", 300),
        (provider, "clock", circle.now()),
        (partner, "send", {"key_reference": "issuer-serial"}),
        (partner, "may_issue", "false"),
        (partner, "valid_until", "2030-01-01"),
        (partner, "addresses", [5]),
        (endpoint, "address", Path("a")),
        (endpoint, "mechanism", policy.sign),
        (endpoint, "profile", "bare"),
        (endpoint, "username", ("alice", "hunter2")),
        (endpoint, "token", b"<hunter2/>"),
        (endpoint, "provider_id", partner()),
        (endpoint, "encrypt", "no"),
        (service, "profile", "plain"),
        (service, "processors", [Processor]),
        (service, "schemas", [Path("a.xsd")]),
        (client, "provider", "wsf.toml"),
        (client, "timeout", timedelta(seconds=5)),
        (client, "retries", "2"),
        (partial(wsf.UsernameToken, "alice"), "password", 1234),
        (partial(wsf.Connection, "https://a.test"), "tls_key", "tls.p12"),
        (wsf.Limits, "message_bytes", "1MB"),
        (wsf.Outbox, "backoff", timedelta(seconds=1)),
    ],
)
def test_it_is_refused_at_once(make, name, value):
    with pytest.raises(ConfigError, match=f"^{name}: ") as raised:
        make(**{name: value})
    assert "hunter2" not in str(raised.value)


def test_one_item_stands_for_a_list():
    assert [each.id for each in provider(partners=partner()).trust] == ["urn:them"]
    assert service(roles="urn:role").roles == {"urn:role"}
