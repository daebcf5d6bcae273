"""Canonicalization is bounded for a message that is within every other limit."""

import pytest
import xmlsec
from lxml import etree

from tests.support import circle, tokens, wire
from wsf import NULL_BEARER, NULL_X509, Limits
from wsf.xml.c14n import Canonicalization

EXCLUSIVE = xmlsec.constants.TransformExclC14N.href
INCLUSIVE = xmlsec.constants.TransformInclC14N.href
TOO_MUCH = "over the limit canonical_steps"


def declarations(count, width=1):
    return " ".join(f'xmlns:{"p" * width}{each}="urn:{each}"' for each in range(count))


def crowd(namespaces, elements, width=1):
    return f"<crowd {declarations(namespaces, width)}>{'<e/>' * elements}</crowd>"


def replaced(root, old, new):
    assert old.encode() in wire.to_bytes(root)
    return wire.to_bytes(root).replace(old.encode(), new.encode(), 1)


@pytest.fixture
def canonicalized(monkeypatch):
    """The names of the received elements that were canonicalized."""
    names, apply = [], Canonicalization.apply

    def record(self, element, **options):
        if element.getparent() is not None:
            names.append(etree.QName(element).localname)
        return apply(self, element, **options)

    monkeypatch.setattr(Canonicalization, "apply", record)
    return names


@pytest.mark.parametrize("content", [(110, 20_000), (110, 500, 250)], ids=["many", "long"])
async def test_a_captured_message_cannot_be_stuffed(rig, canonicalized, content):
    sent = replaced(wire.sign(wire.message(), transform=False), "hello", crowd(*content))
    await rig(NULL_X509).refuses(sent, "InvalidSecurity", TOO_MUCH)
    assert "SignedInfo" in canonicalized
    assert "Body" not in canonicalized


async def test_nor_can_a_token(rig, canonicalized):
    token = tokens.token(tokens.BEARER).element
    signature = token.find("{*}Signature")
    [_, transform] = signature.iter("{*}Transform")
    listed = " ".join(f"p{each}" for each in range(110))
    etree.SubElement(transform, f"{{{EXCLUSIVE}}}InclusiveNamespaces", PrefixList=listed)
    xmlsec.tree.add_ids(token, ["ID"])
    context = xmlsec.SignatureContext()
    key = circle.key("idp").private_pem()
    context.key = xmlsec.Key.from_memory(key, xmlsec.constants.KeyDataFormatPem)
    context.sign(signature)
    service = rig(NULL_BEARER)
    await service.accepts(tokens.carrying(etree.tostring(token)))

    canonicalized.clear()
    stuffed = replaced(token, "alice", crowd(110, 19_000))
    await service.refuses(tokens.carrying(stuffed), "InvalidSecurityToken", TOO_MUCH)
    assert "Assertion" not in canonicalized


async def test_a_stranger_cannot_make_signed_info_costly(rig, canonicalized):
    root = wire.signed()
    wire.find(root, "CanonicalizationMethod").set("Algorithm", INCLUSIVE)
    sent = replaced(root, "<S:Header", f"<S:Header {declarations(110, 250)}")
    await rig(NULL_X509).refuses(sent, "Client", TOO_MUCH)
    assert "SignedInfo" not in canonicalized


@pytest.mark.parametrize(
    ("body", "transform"),
    [(crowd(10, 300), False), (f"<a>{'x' * 100_000}</a>", True)],
    ids=["inclusive", "exclusive"],
)
async def test_all_references_share_one_budget(rig, body, transform):
    service = rig(NULL_X509, provider=circle.wsp(limits=Limits(canonical_steps=2_000_000)))
    await service.accepts(wire.sign(wire.message(body=body), transform=transform))
    repeated = wire.sign(wire.message(body=body), transform=transform, also=["Body"] * 70)
    await service.refuses(repeated, "InvalidSecurity", TOO_MUCH)


async def test_a_large_inclusive_message_with_many_namespaces_is_still_accepted(rig):
    sent = wire.sign(wire.message(body=crowd(30, 10_000)), transform=False)
    assert len((await rig(NULL_X509).accepts(sent)).body) == 10_000
