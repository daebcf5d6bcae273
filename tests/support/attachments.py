"""A service that sends back what was attached, and multipart bodies that `email` reads for us."""

import email.policy
import random
from dataclasses import replace

from tests.support import circle, wire
from tests.support.policies import both
from tests.support.rig import E, Rig, fault_in
from wsf import BARE, Attachment, Channel, Client, Limits, Responder, Response
from wsf.policy import Parts, X509Token

SMALL = Limits(message_bytes=60_000)
"""Under these, `LARGE` cannot be inline."""
BLOB, LARGE = (random.Random(size).randbytes(size) for size in (3_001, 1_700_001))
XOP = "http://www.w3.org/2004/08/xop/include"


def policy(signed=False, encrypted=False, *, encrypts_body=False, **more):
    """It signs the Body. `signed` and `encrypted` are for the attachments."""
    hidden = Parts(body=encrypts_body, attachments=encrypted)
    covered = Parts(body=True, attachments=signed)
    return both(**{"signer": X509Token(), "signed": covered, "encrypted": hidden} | more)


def parts_of(packet):
    """The MIME parts of a packet, by Python's own parser."""
    head = f"Content-Type: {packet.content_type}\r\n\r\n".encode()
    return email.message_from_bytes(head + packet.data, policy=email.policy.HTTP).get_payload()


def changed(packet, old, new):
    assert old in packet.data
    return replace(packet, data=packet.data.replace(old, new))


def with_part(packet, fields, content):
    body, _, last = packet.data.rstrip().rpartition(b"\r\n")
    part = b"\r\n%b\r\n%b\r\n\r\n%b\r\n" % (last[:-2], fields, content)
    return replace(packet, data=body + part + last)


class Mirror(Rig):
    """Each `data` element comes back as MTOM content, and each attachment as it came."""

    def __init__(self, caplog, *mechanisms, limits=SMALL, **options):
        super().__init__(
            caplog, mechanisms, circle.wsp(limits=limits), **{"profile": BARE} | options
        )
        self.caller = circle.wsc(limits=limits)
        self.contents, self.packets = [], []

    async def _echo(self, request):
        self.requests.append(request)
        inside = [request.attachment(each) for each in request.body.iter("{*}data")]
        everything = [*inside, *request.attachments.values()]
        self.contents.append([await each.read() for each in everything])
        body = E.Echo(*(E.data(each.include()) for each in inside))
        return Response(body, attachments=everything)

    async def call(self, inside=(), beside=(), *, request=None, reply=None, **options):
        """Through a binding that knows only `data`. `request` and `reply` may alter a packet."""
        mirror = self

        class Wire:
            async def send(self, address, packet, peer):
                sent = replace(request(packet) if request else packet)
                answer = await mirror.respond(sent, tls=address.startswith("https"))
                mirror.packets += [sent, answer]
                return replace(reply(answer) if reply else answer)

        inside = [*map(Attachment, inside)]
        body = E.Echo(*(E.data(each.include()) for each in inside))
        return await Client(self.caller, Wire()).call(
            self.endpoint(**options), wire.ACTION, body, attachments=[*inside, *beside]
        )

    async def respond(self, packet, *, tls=True):
        channel = Channel(tls=tls, addresses=(wire.ADDRESS,))
        return await Responder(self.service, self.provider).respond(packet, channel)

    def check_refusal(self, answer, code, cause):
        assert not self.requests, "the handler ran"
        if answer.is_multipart:
            answer = replace(answer, data=parts_of(answer)[0].get_payload(decode=True))
        self.check_fault(fault_in(answer), code, cause)
