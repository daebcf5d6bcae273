import pytest
from lxml import etree

from tests.support import wire
from tests.support.rig import E
from wsf import PLAIN, TLS_X509, Fault, XmlError
from wsf.xml.c14n import EXCLUSIVE, INCLUSIVE, Canonicalization

UNUSED = b' xmlns:old="Shop/v1"'


@pytest.mark.parametrize("tag", [b"<S:Envelope", b"<S:Body", b"<t:Echo", b"<ds:SignedInfo"])
@pytest.mark.parametrize("items", [0, 30_000])
async def test_one_that_no_signed_part_uses_does_no_harm(rig, tag, items):
    body = wire.BODY.replace("hello", 'a xmlns="text"' + "<t:i/>" * items)
    data = wire.to_bytes(wire.signed(body=body))
    assert tag in data
    await rig(TLS_X509).accepts(data.replace(tag, tag + UNUSED, 1))


@pytest.mark.parametrize("used", [b"<old:A/>", b'<A old:b=""/>', b'<A xmlns="Shop/v1"/>'])
async def test_one_that_is_used_is_named(rig, used):
    data = wire.to_bytes(wire.signed()).replace(b"<S:Envelope", b"<S:Envelope" + UNUSED)
    await rig(TLS_X509).refuses(data.replace(b"hello", used), "InvalidSecurity", "'Shop/v1'")


@pytest.mark.parametrize("form", [INCLUSIVE, Canonicalization(prefixes=("old",))])
def test_one_that_the_form_includes_is_used(form):
    root = etree.fromstring(b"<a" + UNUSED + b"><b/></a>")
    assert EXCLUSIVE.apply(root[0]) == b"<b></b>"
    with pytest.raises(XmlError, match="'Shop/v1' is a relative URI"):
        form.apply(root[0])


async def test_we_sign_beside_an_unused_one_and_name_a_used_one(rig):
    service = rig(TLS_X509)
    body = etree.fromstring(b'<Echo xmlns="urn:test"' + UNUSED + b">hi</Echo>")
    assert (await service.client().call(service.endpoint(), wire.ACTION, body)).body.text == "hi"
    with pytest.raises(XmlError, match="'Shop/v1'"):
        await service.client().call(service.endpoint(), wire.ACTION, etree.Element("{Shop/v1}A"))
    assert len(service.requests) == 1


async def test_a_reply_that_cannot_be_sealed_is_the_servers_fault(rig):
    service = rig(TLS_X509, profile=PLAIN)

    @service.service.action("urn:test:Order")
    async def order(request):
        return etree.Element("{Shop/v1}Done")

    with pytest.raises(Fault, match="processed the request") as raised:
        await service.client().call(service.endpoint(), "urn:test:Order", E.Order())
    service.check_fault(raised.value, "Server", "'Shop/v1'")
