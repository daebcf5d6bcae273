import json
import logging
import subprocess
import sys

import pytest

from tests.support import circle, tokens, wire
from tests.support.rig import E
from wsf import TLS_BEARER, TLS_NULL, TLS_X509, Fault, Token, UsernameToken

# The SDK can be installed only once in a process, so it gets its own.
WITH_SDK = """
import asyncio, json, sys
from opentelemetry import metrics, trace
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from tests.core.telemetry.test_observability import SECRETS, exchange_secrets
from tests.support.rig import Rig
from wsf.telemetry.spans import observed

assert observed("server", "urn:test").__enter__() is None
spans, reader, tracers = InMemorySpanExporter(), InMemoryMetricReader(), TracerProvider()
tracers.add_span_processor(SimpleSpanProcessor(spans))
trace.set_tracer_provider(tracers)
metrics.set_meter_provider(MeterProvider(metric_readers=[reader]))
asyncio.run(exchange_secrets(lambda *urns: Rig(None, urns)))
json.dump({
    "spans": [json.loads(span.to_json()) for span in spans.get_finished_spans()],
    "metrics": json.loads(reader.get_metrics_data().to_json()),
    "secrets": SECRETS,
}, sys.stdout)
"""
SECRETS = ["s3cret", wire.b64(b"s3cret")]


async def exchange_secrets(rig):
    """Good and bad calls with every kind of credential. Returns all that has a repr."""
    service, shown = rig(TLS_BEARER, TLS_X509, TLS_NULL), []
    assertions = [tokens.token(tokens.BEARER), tokens.token(tokens.BEARER, signer="wsc")]
    SECRETS.extend(wire.find(each.element, "SignatureValue").text[:30] for each in assertions)
    SECRETS.append(circle.key("wsp").private_pem().splitlines()[3].decode())

    @service.service.password_validator
    async def check(presented):
        shown.append(presented)
        return presented.name == "alice"

    endpoints = [
        *(service.endpoint(token=each) for each in (*assertions, Token.binary("urn:x", b"s3cret"))),
        *(
            service.endpoint(mechanism=TLS_X509, username=UsernameToken(name, "s3cret"))
            for name in ("alice", "mallory")
        ),
    ]
    for endpoint in endpoints:
        try:
            shown.append(await service.client().call(endpoint, wire.ACTION, E.Echo("s3cret")))
        except Fault as fault:
            shown.append(fault)
    identities = [each.identity for each in service.requests]
    return [*shown, *endpoints, *service.requests, *identities, vars(service.provider)]


async def test_no_secret_reaches_a_log_or_a_repr(rig, caplog):
    def verbose(*urns):
        service = rig(*urns)
        caplog.set_level(logging.DEBUG, "wsf")
        return service

    shown = await exchange_secrets(verbose)
    everything = repr(shown) + repr([vars(record) for record in caplog.records])
    assert everything.count("decision=") >= 10
    assert [each for each in SECRETS if each in everything] == []


async def test_each_decision_has_one_audit_record(rig, caplog):
    service = rig(TLS_BEARER, TLS_X509)
    caplog.set_level(logging.INFO, "wsf.audit")
    await service.send(tokens.carrying(tokens.token(tokens.BEARER), MessageID="urn:a\nb"))
    tampered = wire.signed()
    wire.find(tampered, "Echo").text = "changed"
    refusal = await service.send(tampered)
    await service.send(b"<")
    await service.send(wire.signed(body=""))
    records = [each for each in caplog.records if each.name == "wsf.audit"]
    accepted, refused, unreadable, failed_in_handler = (each.wsf for each in records)
    assert accepted == {
        "decision": "accepted",
        "at": "urn:test",
        "kind": "request",
        "action": wire.ACTION,
        "message_id": "urn:a\nb",
        "mechanism": TLS_BEARER,
        "invoker": "alice",
        "issuer": circle.IDP,
        "claimed_sender": circle.WSC,
    }
    assert "\n" not in records[0].getMessage()
    assert (refused["decision"], refused["fault"], "sender" in refused) == (
        "refused",
        "FailedCheck",
        False,
    )
    assert refused["reference"].encode() in refusal.data
    assert (unreadable["decision"], failed_in_handler["decision"]) == ("refused", "accepted")


@pytest.mark.slow
def test_spans_and_metrics_appear_with_an_sdk_and_hold_no_secret(pytestconfig):
    output = subprocess.check_output([sys.executable, "-c", WITH_SDK], cwd=pytestconfig.rootpath)
    found = json.loads(output)
    secrets = found.pop("secrets")
    assert [each for each in secrets if each in json.dumps(found)] == []
    server, client, refused, *_ = found["spans"]
    assert (server["name"], server["kind"]) == (wire.ACTION, "SpanKind.SERVER")
    assert (server["attributes"]["wsf.mechanism"], client["kind"]) == (
        TLS_BEARER,
        "SpanKind.CLIENT",
    )
    assert refused["attributes"]["error.type"] == "InvalidSecurityToken"
    assert refused["status"]["status_code"] == "ERROR"
    [scope] = found["metrics"]["resource_metrics"][0]["scope_metrics"]
    counts = {
        each["name"]: sum(point["count"] for point in each["data"]["data_points"])
        for each in scope["metrics"]
    }
    assert counts == {"wsf.server.duration": 5, "wsf.client.duration": 5}


@pytest.mark.slow
def test_without_an_sdk_opentelemetry_is_not_even_imported():
    code = "import sys, wsf.telemetry.spans as t; t.observed('server', 'a'); "
    code += "print('opentelemetry' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
