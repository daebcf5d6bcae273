import codecs

import pytest
from lxml import etree

from tests.support import circle, wire
from tests.support.rig import E, fault_in
from tests.support.schemas import assert_valid
from wsf import NULL_NULL, NULL_X509, Fault, FaultCode, LibertyFault, Limits, Packet
from wsf.xml import screening

S11, S12 = wire.SOAP["1.1"], wire.SOAP["1.2"]
MEDIA_TYPES = {"1.1": "text/xml", "1.2": "application/soap+xml"}


def mandatory(attributes=""):
    return f'<x:Unknown xmlns:x="urn:x" S:mustUnderstand="1" {attributes}/>'


@pytest.mark.parametrize(("version", "status"), [("1.1", 500), ("1.2", 400)])
async def test_status_and_media_type_follow_the_version(rig, version, status):
    service, media_type = rig(NULL_NULL), MEDIA_TYPES[version]
    good = await service.send(wire.message(version=version), content_type=media_type)
    assert (good.status, good.content_type) == (200, f"{media_type}; charset=utf-8")
    assert etree.fromstring(good.data).tag == f"{{{wire.SOAP[version]}}}Envelope"
    bad = await service.refuses(b"<a", "Client", "not well-formed", content_type=media_type)
    assert (bad.status, bad.content_type) == (status, good.content_type)


async def test_replies_and_faults_are_valid_soap(rig):
    service = rig(NULL_X509)
    for message in (wire.signed(), wire.signed(Action="urn:other"), wire.message(), b"<a/>"):
        assert_valid(etree.fromstring((await service.send(message)).data))


async def test_an_unknown_envelope_is_told_which_ones_we_speak(rig):
    reply = await rig(NULL_NULL).refuses(b'<Envelope xmlns="urn:x"/>', "VersionMismatch", "urn:x")
    offered = etree.fromstring(reply.data).iter(f"{{{S12}}}SupportedEnvelope")
    assert [each.nsmap[each.get("qname").split(":")[0]] for each in offered] == [S12, S11]


@pytest.mark.parametrize(
    ("version", "role"),
    [
        ("1.1", ""),
        ("1.1", 'S:actor="http://schemas.xmlsoap.org/soap/actor/next"'),
        ("1.2", f'S:role="{S12}/role/next"'),
        ("1.2", f'S:role="{S12}/role/ultimateReceiver"'),
        ("1.2", 'S:role="urn:gateway"'),
    ],
)
async def test_a_mandatory_header_for_us_must_be_understood(rig, version, role):
    message = wire.message(version=version, extra=mandatory(role), MessageID="urn:m")
    reply = await rig(NULL_NULL, roles=["urn:gateway"]).refuses(message, "MustUnderstand", "urn:x")
    assert reply.status == 500
    root = etree.fromstring(reply.data)
    assert wire.find(root, "RelatesTo").text == "urn:m"
    if version == "1.2":
        notice = wire.find(root, "NotUnderstood")
        assert (notice.get("qname"), notice.nsmap["q"]) == ("q:Unknown", "urn:x")


@pytest.mark.parametrize(
    ("version", "role"), [("1.1", 'S:actor="urn:else"'), ("1.2", f'S:role="{S12}/role/none"')]
)
async def test_a_header_for_another_node_is_left_alone(rig, version, role):
    request = await rig(NULL_NULL).accepts(wire.message(version=version, extra=mandatory(role)))
    assert request.header("{urn:x}Unknown") is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "one Body"),
        ("<S:Body/><S:Body/>", "one Body"),
        ("<S:Body/><S:Header/>", "one Body"),
        ("<S:Header/><S:Body/><x/>", "one Body"),
        ("<S:Header><x/></S:Header><S:Body/>", "in a namespace"),
        ('<S:Header><S:x S:mustUnderstand="yes"/></S:Header><S:Body/>', "not a boolean"),
        ("<S:Body><a>1<?split?>2</a></S:Body>", "processing instruction"),
    ],
)
async def test_a_misshapen_envelope_is_refused(rig, content, cause):
    message = f'<S:Envelope xmlns:S="{S11}">{content}</S:Envelope>'.encode()
    await rig(NULL_NULL).refuses(message, "Client", cause)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp037"])
@pytest.mark.parametrize("prolog", ["", "<!-- a --> <?b?>\n"])
async def test_a_dtd_is_refused_in_any_encoding(rig, encoding, prolog):
    text = f'<?xml version="1.0" encoding="{encoding}"?>{prolog}<!DOCTYPE a [<!ENTITY b "c">]><a/>'
    await rig(NULL_NULL).refuses(text.encode(encoding), "Client", "DTD")


async def test_a_doctype_in_character_data_is_only_text(rig):
    message = wire.to_bytes(wire.message()).replace(b"hello", b"<![CDATA[<!DOCTYPE html>]]>")
    assert (await rig(NULL_NULL).accepts(message)).body.text == "<!DOCTYPE html>"


@pytest.mark.parametrize(
    ("mark", "encoding", "declared", "charset"),
    [
        (b"", "utf-8", None, None),
        (codecs.BOM_UTF8, "utf-8", None, "iso-8859-1"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "UTF-16", "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16-be", None, None),
        (b"", "utf-16-be", None, "utf-16"),
        (b"", "utf-16-le", "UTF-16LE", None),
        (codecs.BOM_UTF32_LE, "utf-32-le", None, None),
        (b"", "latin-1", "ISO-8859-1", None),
        (b"", "latin-1", "UTF-8", '"ISO-8859-1"'),
        (b"", "cp037", "IBM037", None),
        (b"", "utf-8", "utf-16", None),
    ],
)
async def test_a_signed_message_reads_the_same_in_any_encoding(
    rig, mark, encoding, declared, charset
):
    root = wire.signed(body='<t:Echo xmlns:t="urn:test">grüße</t:Echo>')
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    data = mark + (declaration + etree.tostring(root, encoding="unicode")).encode(encoding)
    content_type = f"text/xml; charset={charset}" if charset else "text/xml"
    assert (await rig(NULL_X509).accepts(data, content_type=content_type)).body.text == "grüße"


@pytest.mark.parametrize(
    ("data", "charset", "cause"),
    [
        (b"", "utf-8", "empty"),
        (b"<a>\xff</a>", "utf-8", "not well-formed"),
        (b"<a>\xff</a>", "ascii", "not valid 'ascii'"),
        (b"<a/>", "klingon", "not supported"),
        (b"<a/>", "utf-7", "not supported"),
        (b"<a/>", "zlib", "not supported"),
    ],
)
async def test_undecodable_input_names_the_cause(rig, data, charset, cause):
    await rig(NULL_NULL).refuses(data, "Client", cause, content_type=f"text/xml;charset={charset}")


async def test_a_media_type_that_is_not_soap_is_refused(rig):
    reply = await rig(NULL_NULL).refuses(
        wire.message(), "Client", "text/plain", content_type="text/plain"
    )
    assert reply.status == 415


def nested(count, declare=False):
    opening = (f'<a xmlns:p{n}="urn:{n}">' if declare else "<a>" for n in range(count))
    return "".join(opening) + "</a>" * count


def with_attributes(count):
    return "<a " + " ".join(f"a{n} = '>'" for n in range(count)) + "/>"


# What `wire.signed` uses by itself: depth 2, 7 namespaces, 6 headers, 8 references, 3 tokens.
@pytest.mark.parametrize(
    ("limit", "most", "build"),
    [
        ("depth", 20, lambda n: {"body": nested(n - 2)}),
        ("attributes", 20, lambda n: {"body": with_attributes(n)}),
        ("namespaces", 20, lambda n: {"body": nested(n - 7, declare=True)}),
        ("headers", 20, lambda n: {"extra": "<S:x/>" * (n - 6)}),
        (
            "references",
            9,
            lambda n: {"extra": "".join(f'<S:x wsu:Id="x{i}"/>' for i in range(n - 8))},
        ),
        ("tokens", 5, lambda n: {"security": "<wsse:SecurityTokenReference/>" * (n - 3)}),
    ],
)
async def test_each_limit_holds_exactly_and_before_any_cryptography(rig, limit, most, build):
    service = rig(NULL_X509, provider=circle.wsp(limits=Limits(**{limit: most})))
    await service.accepts(wire.signed(**build(most)))
    by_a_stranger = wire.sign(wire.message(**build(most + 1)), circle.key("stranger"))
    await service.refuses(by_a_stranger, "Client", f"{limit} = {most}")


@pytest.mark.parametrize("limit", ["message_bytes", "elements"])
async def test_size_limits_hold_exactly(rig, limit):
    root = wire.message()
    size = len(wire.to_bytes(root)) if limit == "message_bytes" else len(list(root.iter()))
    await rig(NULL_NULL, provider=circle.wsp(limits=Limits(**{limit: size}))).accepts(root)
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(**{limit: size - 1})))
    await service.refuses(root, "Client", limit)


async def test_a_large_signed_message_goes_both_ways(rig):
    service, text = rig(NULL_X509), "x" * 10_500_000
    reply = await service.client().call(service.endpoint(), wire.ACTION, E.Echo(text))
    assert reply.body.text == text


@pytest.mark.parametrize("version", ["1.1", "1.2"])
@pytest.mark.parametrize(
    "fault",
    [
        Fault("no <funds>", subcodes=["{urn:bank}Overdrawn"], detail=[E.Balance("3")]),
        Fault("busy", code=FaultCode.SERVER),
        LibertyFault("ProcessingTimeout", code=FaultCode.SERVER),
    ],
)
async def test_a_handlers_fault_reaches_the_caller_typed_and_signed(rig, fault, version):
    service = rig(NULL_X509)

    @service.service.action("urn:test:Fail")
    async def fail(request):
        raise fault

    with pytest.raises(Fault) as raised:
        await service.client().call(service.endpoint(soap_version=version), "urn:test:Fail")
    got = raised.value
    assert (type(got), got.code, got.subcodes) == (type(fault), fault.code, fault.subcodes)
    assert got.reason.startswith(fault.reason)
    assert [each.tag for each in got.detail] == [each.tag for each in fault.detail]
    assert got.authenticated


async def test_a_dotted_soap_1_1_code_keeps_its_class():
    data = (
        f'<S:Envelope xmlns:S="{S11}"><S:Body><S:Fault><S:faultcode>S:Server.user</S:faultcode>'
        "<S:faultstring>oops</S:faultstring></S:Fault></S:Body></S:Envelope>"
    )
    fault = fault_in(Packet(data.encode()))
    assert (fault.code, fault.name, fault.reason) == (FaultCode.SERVER, "Server.user", "oops")


@pytest.mark.parametrize("lead", [codecs.BOM_UTF8 * 2, b" " + codecs.BOM_UTF8])
async def test_a_second_byte_order_mark_cannot_hide_a_dtd(rig, lead):
    dtd = b'<!DOCTYPE a [<!ATTLIST t:Echo admin CDATA "yes">]>'
    await rig(NULL_X509).refuses(lead + dtd + wire.to_bytes(wire.signed()), "Client", "start with")


async def test_a_dtd_that_the_scan_missed_is_still_refused(rig, monkeypatch):
    monkeypatch.setattr(screening, "_has_doctype", lambda _: False)
    await rig(NULL_NULL).refuses(
        b"<!DOCTYPE a []>" + wire.to_bytes(wire.message()), "Client", "DTD"
    )


@pytest.mark.parametrize("shape", ['xmlns="{}"', "xmlns:p = '{}'", 'xmlns:{}="u:"'])
async def test_a_namespace_has_a_greatest_length(rig, shape):
    def message(length):
        return wire.to_bytes(wire.message()).replace(
            b"hello", f"<a {shape.format('u' * length)}/>".encode()
        )

    await rig(NULL_NULL).accepts(message(256))
    await rig(NULL_NULL).refuses(message(257), "Client", "namespace_bytes")


@pytest.mark.parametrize(
    "parameters",
    ["a*=x; a*0=y", "action*=undefined''x", "charset*=a%00b''x", 'a="b;charset=x"', ";="],
)
async def test_odd_media_type_parameters_are_passed_over(rig, parameters):
    await rig(NULL_NULL).accepts(wire.message(), content_type=f"Text/XML; {parameters}")


async def test_a_mandatory_header_in_the_xml_namespace_can_be_named(rig):
    message = wire.message(version="1.2", extra='<xml:foo S:mustUnderstand="1"/>')
    reply = await rig(NULL_NULL).refuses(message, "MustUnderstand", "foo")
    assert wire.find(etree.fromstring(reply.data), "NotUnderstood").get("qname") == "xml:foo"
