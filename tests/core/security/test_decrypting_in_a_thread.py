"""Decryption that moves to a thread halfway goes on where it was."""

from tests.support.policies import TICKET, PolicyRig, both
from wsf.policy import Parts, X509Token


async def test_a_header_that_is_costly_to_read_follows_a_body_that_was_not(caplog):
    parts = Parts(body=True, headers=(TICKET,))
    chosen = both(signer=X509Token(), signed=parts, encrypted=parts, encrypt_before_signing=True)
    rig = PolicyRig(caplog, chosen)
    sealed, start = await rig.sealed(chosen), b":EncryptedHeader "
    assert sealed.count(start) == 1
    await rig.accepts(sealed.replace(start, start + b'xmlns:unused="relative" '))
