"""A header block is held to SOAP's rules once it has been decrypted."""

from tests.support import policies
from tests.support.policies import TICKET, PolicyRig, both
from tests.support.rig import E
from wsf.policy import Parts, X509Token
from wsf.xml.names import SOAP11


async def test_a_mandatory_header_must_be_understood_though_it_came_encrypted(caplog, monkeypatch):
    async def add_mandatory_ticket(self, message):
        message.headers.append(E.Ticket("t-1", {SOAP11.tag("mustUnderstand"): "1"}))

    monkeypatch.setattr(policies.Tickets, "outbound", add_mandatory_ticket)
    parts = Parts(body=True, headers=(TICKET,))
    chosen = both(signer=X509Token(), signed=parts, encrypted=parts)
    rig = PolicyRig(caplog, chosen, processors=[])
    sealed = await rig.sealed(chosen)
    assert b"Ticket" not in sealed
    await rig.refuses(sealed, "MustUnderstand", "Ticket")
