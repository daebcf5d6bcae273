import pytest
from lxml import etree

from tests.support import circle, wire
from tests.support.rig import E
from wsf import NULL_X509, Client, ConnectionFailed, ConnectionLost, Packet, UnexpectedReply

REFUSED = ConnectionFailed("refused", is_transient=True)
BAD_CERTIFICATE = ConnectionFailed("certificate verify failed")
LOST = ConnectionLost("broke")
GATEWAY = Packet(b"<h1>", "text/html", status=503)
NOT_FOUND = Packet(b"<h1>", "text/html", status=404)


class Failing:
    def __init__(self, service, failures):
        self.service, self.failures, self.message_ids = service, list(failures), []

    async def send(self, address, packet, peer):
        self.message_ids.append(wire.find(etree.fromstring(packet.data), "MessageID").text)
        if not self.failures:
            return await self.service.send(packet.data)
        if isinstance(failure := self.failures.pop(0), Exception):
            raise failure
        return failure


async def call(rig, failures, idempotent):
    service = rig(NULL_X509)
    transport = Failing(service, failures)
    try:
        client = Client(circle.wsc(), transport)
        outcome = await client.call(
            service.endpoint(), wire.ACTION, E.Echo(), idempotent=idempotent
        )
    except Exception as error:
        outcome = error
    assert len(set(transport.message_ids)) == len(transport.message_ids)
    return outcome, len(transport.message_ids)


@pytest.mark.parametrize(
    ("failures", "idempotent"), [([REFUSED, REFUSED], False), ([LOST, GATEWAY], True)]
)
async def test_a_call_is_tried_again_where_that_is_safe(rig, failures, idempotent):
    reply, tries = await call(rig, failures, idempotent)
    assert (reply.sender, tries) == (circle.WSP, 3)


@pytest.mark.parametrize(
    ("failures", "idempotent", "kind", "tries", "unknown"),
    [
        ([LOST], False, ConnectionLost, 1, True),
        ([GATEWAY], False, UnexpectedReply, 1, True),
        ([NOT_FOUND], True, UnexpectedReply, 1, True),
        ([BAD_CERTIFICATE], True, ConnectionFailed, 1, False),
        ([REFUSED] * 3, False, ConnectionFailed, 3, False),
        ([LOST, REFUSED, REFUSED], True, ConnectionLost, 3, True),
    ],
)
async def test_otherwise_the_error_says_whether_it_may_have_run(
    rig, failures, idempotent, kind, tries, unknown
):
    error, made = await call(rig, failures, idempotent)
    assert (type(error), made, error.outcome_unknown) == (kind, tries, unknown)
