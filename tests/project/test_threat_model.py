"""Every promise of docs/threat-model.md names a test. Here are those that no feature's test has."""

import re
from pathlib import Path

from lxml import etree

from tests.support import wire
from wsf import NULL_X509, Responder
from wsf.xml.names import XSI

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/threat-model.md").read_text()
NAMED = re.compile(r"`(test_\w+)`")


def test_each_promise_names_a_test():
    rows = re.findall(r"^\| (?!Party|Attack|---).*", PAGE, re.MULTILINE)
    assert rows
    assert [row for row in rows if not NAMED.search(row)] == []


def test_each_test_of_a_promise_exists():
    sources = "".join(each.read_text() for each in (ROOT / "tests").rglob("test_*.py"))
    defined = re.findall(r"^(?:async )?def (test_\w+)", sources, re.MULTILINE)
    assert set(NAMED.findall(PAGE)) - set(defined) == set()


async def test_the_prefix_of_a_type_cannot_be_rebound_under_our_signature(rig, monkeypatch):
    service, sent, respond = rig(NULL_X509), [], Responder.respond

    async def keep(self, packet, channel):
        sent.append(packet.data)
        return await respond(self, packet, channel)

    monkeypatch.setattr(Responder, "respond", keep)
    body = etree.Element("{urn:test}Echo", {XSI.tag("type"): "k:Gift"}, nsmap={"k": "urn:kinds"})
    await service.client().call(service.endpoint(), wire.ACTION, body)
    await service.refuses(sent[0].replace(b'"urn:kinds"', b'"urn:other"'), "FailedCheck", "Body")
