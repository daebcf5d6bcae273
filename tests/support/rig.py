"""A service that records what reached its handler."""

import re

from lxml import etree
from lxml.builder import ElementMaker

from tests.support import circle, wire
from wsf import Channel, Endpoint, Packet, Responder, Service
from wsf.soap.envelope import read_envelope
from wsf.soap.fault_codec import read_fault
from wsf_bindings import InProcess

E = ElementMaker(namespace="urn:test", nsmap={"t": "urn:test"})


class Rig:
    def __init__(self, caplog, mechanisms, provider=None, **options):
        self.caplog = caplog
        self.provider = provider or circle.wsp()
        self.service = Service("urn:test", mechanisms=mechanisms, **options)
        self.service.action(wire.ACTION)(self._echo)
        self.requests = []

    async def _echo(self, request):
        self.requests.append(request)
        return E.EchoResponse("".join(request.body.itertext()))

    async def send(self, message, *, tls=True, client=None, action=None, content_type="text/xml"):
        """`client` is the TLS client's KeyPair."""
        certificate = client.certificate if client else None
        channel = Channel(tls=tls, client_certificate=certificate, addresses=(wire.ADDRESS,))
        packet = Packet(wire.to_bytes(message), content_type, action)
        return await Responder(self.service, self.provider).respond(packet, channel)

    async def accepts(self, message, **how):
        """Return the request that the handler saw."""
        before = len(self.requests)
        reply = await self.send(message, **how)
        assert reply.status == 200, self.caplog.text
        assert len(self.requests) == before + 1
        return self.requests[-1]

    async def refuses(self, message, code, cause, **how):
        """Check the fault, that the log has `cause` under its reference, and that nothing ran."""
        before = len(self.requests)
        reply = await self.send(message, **how)
        assert len(self.requests) == before, "the handler ran"
        self.check_fault(fault_in(reply), code, cause)
        return reply

    def check_fault(self, fault, code, cause):
        reference = re.search(r"\(reference \w+\)", fault.reason)[0]
        [logged] = [line for line in self.caplog.messages if reference in line]
        assert fault.name == code, logged
        assert cause in logged

    def client(self, provider=None, **options):
        network = InProcess()
        network.mount(wire.ADDRESS, self.service, self.provider)
        return network.client(provider or circle.wsc(), **options)

    def endpoint(self, address=wire.ADDRESS, **options):
        defaults = {"provider_id": self.provider.id, "profile": self.service.profile}
        mechanism = options.pop("mechanism", self.service.mechanisms[0])
        return Endpoint(address, mechanism, **(defaults | options))


def fault_in(packet):
    envelope = read_envelope(etree.fromstring(packet.data))
    assert envelope.fault is not None, packet.data
    return read_fault(envelope.fault, envelope.headers, authenticated=False)
