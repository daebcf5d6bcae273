import uuid

import pytest
from lxml import etree

from tests.support import wire
from tests.support.rig import E, fault_in
from wsf import BARE, NULL_NULL, NULL_X509, PLAIN, TLS_X509, AddressingFault

WSA = wire.NS["wsa"]
NO_LIBERTY = {"Framework": None, "Sender": None}
NO_HEADERS = NO_LIBERTY | {"MessageID": None, "To": None, "Action": None}


def reference(address=f"{WSA}/anonymous", parameters=""):
    holder = f"<wsa:ReferenceParameters>{parameters}</wsa:ReferenceParameters>"
    return f"<wsa:Address>{address}</wsa:Address>{holder}"


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"Action": None}, "MessageAddressingHeaderRequired", "wsa:Action"),
        ({"MessageID": None}, "MessageAddressingHeaderRequired", "wsa:MessageID"),
        ({"MessageID": " "}, "InvalidAddressingHeader", "must be text"),
        ({"MessageID": "x" * 2049}, "InvalidAddressingHeader", "must be text"),
        ({"Action": "urn:a<b/>"}, "InvalidAddressingHeader", "must be text"),
        ({"Action": "urn:test:Other"}, "ActionNotSupported", "actions are urn:test:Echo"),
        ({"To": "https://other.example.test/echo"}, "DestinationUnreachable", "`url`"),
        ({"To": "https://wsp.example.test/echo2"}, "DestinationUnreachable", "echo2"),
        ({"To": "http://wsp.example.test/echo"}, "DestinationUnreachable", "http:"),
        ({"To": "https://[bad"}, "DestinationUnreachable", "[bad"),
        ({"extra": "<wsa:To>urn:x</wsa:To>"}, "InvalidCardinality", "wsa:To"),
        ({"extra": "<wsa:MessageID>urn:x</wsa:MessageID>"}, "InvalidCardinality", "MessageID"),
        ({"ReplyTo": ""}, "MissingAddressInEPR", "ReplyTo"),
        (
            {"ReplyTo": reference("http://127.0.0.1:9/")},
            "OnlyAnonymousAddressSupported",
            "`outbox`",
        ),
        ({"FaultTo": reference("http://127.0.0.1:9/")}, "OnlyAnonymousAddressSupported", "FaultTo"),
        ({"ReplyTo": reference(parameters="<sb:Sender/>")}, "InvalidEPR", "Sender"),
        ({"ReplyTo": reference(parameters="<ds:a/>" * 17)}, "InvalidEPR", "more than 16"),
        ({"ReplyTo": reference(parameters="<bare/>")}, "InvalidEPR", "bare"),
    ],
)
@pytest.mark.parametrize("version", ["1.1", "1.2"])
async def test_bad_addressing_gets_the_standard_fault(rig, options, code, cause, version):
    reply = await rig(NULL_X509).refuses(wire.signed(version=version, **options), code, cause)
    fault = fault_in(reply)
    assert isinstance(fault, AddressingFault)
    assert etree.QName(fault.detail[0]).localname.startswith("Problem")
    assert etree.fromstring(reply.data)[0].findtext(f"{{{WSA}}}Action") == f"{WSA}/fault"


@pytest.mark.parametrize(
    "to",
    [
        None,
        f"{WSA}/anonymous",
        "http://www.w3.org/2005/03/addressing/role/anonymous",
        " HTTPS://WSP.example.test:443/echo?o=S\n",
    ],
)
async def test_every_spelling_of_our_address_is_ours(rig, to):
    assert (await rig(NULL_X509).accepts(wire.signed(To=to))).action == wire.ACTION


@pytest.mark.parametrize(
    "how", [{"action": '"urn:x"'}, {"content_type": 'application/soap+xml; action="urn:x"'}]
)
async def test_the_http_action_must_agree(rig, how):
    await rig(NULL_NULL).refuses(wire.message(), "ActionMismatch", "urn:x", **how)


@pytest.mark.parametrize("action", [None, "", '""', wire.ACTION, f'"{wire.ACTION}"'])
async def test_an_empty_or_equal_http_action_is_accepted(rig, action):
    await rig(NULL_NULL).accepts(wire.message(), action=action)


@pytest.mark.parametrize(("action", "ticket"), [(wire.ACTION, "reply"), ("urn:none", "fault")])
async def test_reference_parameters_come_back_as_signed_headers(rig, action, ticket):
    def destination(value):
        return reference(parameters=f'<x:Ticket xmlns:x="urn:x">{value}</x:Ticket>')

    message = wire.signed(Action=action, ReplyTo=destination("reply"), FaultTo=destination("fault"))
    root = etree.fromstring((await rig(NULL_X509).send(message)).data)
    header = root[0].find("{urn:x}Ticket")
    assert (header.text, header.get(f"{{{WSA}}}IsReferenceParameter")) == (ticket, "true")
    assert "#" + header.get(f"{{{wire.NS['wsu']}}}Id") in root.xpath("//@URI")


async def test_an_endpoints_reference_parameters_reach_the_handler(rig):
    service = rig(NULL_X509)
    endpoint = service.endpoint(reference_parameters=(E.Shard("7"),))
    await service.client().call(endpoint, wire.ACTION, E.Echo())
    assert [each.text for each in service.requests[0].reference_parameters] == ["7"]


async def test_a_reply_to_nowhere_is_dropped(rig):
    service = rig(NULL_NULL)
    reply = await service.send(wire.message(ReplyTo=reference(f"{WSA}/none")))
    assert (reply.status, reply.data, len(service.requests)) == (202, b"", 1)


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"Framework": None}, "FrameworkVersionMismatch", "no sbf:Framework"),
        ({"Framework": "1.1"}, "FrameworkVersionMismatch", "'1.1'"),
        ({"Sender": ""}, "ProviderIDNotValid", "no providerID"),
        ({"extra": '<sb:Sender providerID="urn:x"/>'}, "Client", "more than one Sender"),
        ({"created": None}, "InvalidSecurity", "no-timestamp"),
    ],
)
async def test_id_wsf_headers_are_required_even_unsigned(rig, options, code, cause):
    await rig(NULL_NULL).refuses(wire.message(**options), code, cause)


async def test_a_service_can_take_id_wsf_messages_with_no_headers(rig):
    service = rig(NULL_NULL, allow=["no-headers", "no-timestamp"])
    assert (await service.accepts(wire.message(created=None, **NO_HEADERS))).action == wire.ACTION


async def test_the_plain_profile_needs_and_sends_nothing_of_libertys(rig):
    service = rig(NULL_X509, profile=PLAIN)
    reply = await service.send(wire.signed(**NO_LIBERTY))
    assert service.requests[0].sender == "https://wsc.example.test"
    assert b"RelatesTo" in reply.data
    assert b"liberty" not in reply.data


async def test_a_plain_request_with_no_headers_gets_a_reply_with_none(rig):
    reply = await rig(NULL_NULL, profile=PLAIN).send(wire.message(created=None, **NO_HEADERS))
    assert [etree.QName(each).localname for each in etree.fromstring(reply.data)] == ["Body"]


async def test_plain_addressing_cannot_be_used_by_halves(rig):
    message = wire.message(**NO_LIBERTY, MessageID=None)
    await rig(NULL_NULL, profile=PLAIN).refuses(message, "MessageAddressingHeaderRequired", "ID")


async def test_without_wsa_action_the_signed_body_picks_the_handler(rig):
    request = await rig(NULL_X509, profile=PLAIN).accepts(wire.signed(**NO_HEADERS))
    assert request.action == wire.ACTION


async def test_soapaction_alone_cannot_route_a_signed_request(rig):
    def message():
        return wire.signed(body="<other/>", **NO_HEADERS)

    strict = rig(NULL_X509, profile=PLAIN)
    await strict.refuses(message(), "InvalidSecurity", "only by SOAPAction", action=wire.ACTION)
    await strict.refuses(message(), "MessageAddressingHeaderRequired", "no one operation")
    await rig(NULL_X509, profile=PLAIN, allow="unsigned-headers").accepts(
        message(), action=wire.ACTION
    )


async def test_a_soapaction_that_is_no_uri_is_refused(rig):
    message = wire.message(body="<other/>", **NO_HEADERS)
    await rig(NULL_NULL, profile=PLAIN).refuses(message, "Client", "not a URI", action="\x01\udcff")


async def test_a_declared_body_element_is_enforced(rig):
    service = rig(NULL_NULL)
    service.service.action("urn:test:Pay", element="{urn:test}Pay")(service._echo)
    await service.refuses(wire.message(Action="urn:test:Pay"), "Client", "must be {urn:test}Pay")


@pytest.mark.parametrize("profile", [PLAIN, BARE])
@pytest.mark.parametrize("urn", [NULL_NULL, NULL_X509])
async def test_our_client_speaks_each_profile(rig, urn, profile):
    service = rig(urn, profile=profile)
    assert (
        await service.client().call(service.endpoint(), wire.ACTION, E.Echo("a"))
    ).body.text == "a"


async def test_a_message_signed_for_an_address_is_no_good_where_addresses_go_unchecked(rig):
    message = wire.signed(To="https://other.example.test/echo")
    await rig(NULL_X509, profile=BARE).refuses(message, "InvalidSecurity", "does not check")


async def test_a_message_is_new_only_once_whatever_each_service_allows(rig):
    strict, message = rig(NULL_X509), wire.signed()
    await strict.accepts(message)
    loose = rig(NULL_X509, provider=strict.provider, allow="unsigned-headers")
    await loose.refuses(message, "DuplicateMsg", "before")


@pytest.mark.parametrize("profile", [PLAIN, BARE], ids=str)
@pytest.mark.parametrize(
    "uri",
    ["http://schemas.xmlsoap.org/ws/2004/08/addressing", "http://www.w3.org/2005/03/addressing"],
)
async def test_a_signed_to_of_an_older_addressing_must_name_us(rig, profile, uri):
    def signed_for(address):
        none = dict.fromkeys(["Framework", "Sender", "MessageID", "To", "Action"])
        values = {"To": address, "Action": wire.ACTION, "MessageID": uuid.uuid4().urn}
        extra = "".join(f'<{n} xmlns="{uri}" wsu:Id="{n}">{v}</{n}>' for n, v in values.items())
        return wire.signed(extra=extra, **none)

    service = rig(TLS_X509, profile=profile)
    elsewhere = "https://other.example.test/echo"
    await service.refuses(signed_for(elsewhere), "DestinationUnreachable", elsewhere)
    await service.accepts(signed_for(wire.ADDRESS))
    await service.accepts(signed_for(f"{uri}/role/anonymous"))
