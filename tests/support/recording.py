"""A transport that keeps what passed through it."""


class Recording:
    def __init__(self, rig, **channel):
        self.rig, self.channel, self.messages = rig, channel, []

    async def send(self, address, packet, peer):
        how = {"content_type": packet.content_type, "action": packet.soap_action}
        reply = await self.rig.send(packet.data, **how, **self.channel)
        self.messages += [packet.data, reply.data]
        return reply
