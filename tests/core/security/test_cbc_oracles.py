"""CBC cannot tell that a ciphertext was changed, so no answer may show whether one decrypted."""

from base64 import b64decode, b64encode
from dataclasses import replace

import pytest
from lxml import etree

from tests.support import circle
from tests.support.attachments import Mirror, changed, parts_of, policy
from tests.support.policies import TICKET, PolicyRig, both
from wsf import Attachment
from wsf.policy import Algorithms, Parts, X509Token

CBC = Algorithms(cipher="aes128-cbc")


def hiding_the_ticket(*, signs_it):
    signed = Parts(body=True, headers=(TICKET,) if signs_it else ())
    hidden = Parts(body=True, headers=(TICKET,))
    return both(signer=X509Token(), signed=signed, encrypted=hidden, algorithms=CBC)


def with_bad_padding(ciphertext):
    return ciphertext[:-17] + bytes([ciphertext[-17] ^ 0x80]) + ciphertext[-16:]


async def test_a_replay_does_not_show_that_an_unsigned_attachment_decrypted(caplog):
    """It has the Body's key, so the Body's ciphertext could be tried in its place."""
    mirror = Mirror(caplog, policy(False, True, encrypts_body=True, algorithms=CBC))
    await mirror.call([], [Attachment(b"a scan")])
    captured, ciphertext = (
        mirror.packets[0],
        parts_of(mirror.packets[0])[1].get_payload(decode=True),
    )
    mirror.requests.clear()
    again = await mirror.respond(replace(captured))
    broken = await mirror.respond(changed(captured, ciphertext, with_bad_padding(ciphertext)))
    mirror.check_refusal(again, "FailedCheck", "received before")
    mirror.check_refusal(broken, "FailedCheck", "cannot be decrypted")
    assert len(again.data) == len(broken.data)


@pytest.mark.parametrize("cause", ["received before", "check both clocks"])
async def test_an_old_message_does_not_show_that_an_unsigned_header_decrypted(caplog, cause):
    chosen, clock = hiding_the_ticket(signs_it=False), circle.Clock()
    rig = PolicyRig(caplog, chosen, provider=circle.wsp(clock=clock))
    captured = await rig.sealed(chosen)
    await rig.accepts(captured)
    clock.advance(minutes=30 if "clocks" in cause else 0)
    again = await rig.refuses(captured, "FailedCheck", cause)
    root = etree.fromstring(captured)
    value = root.find(".//{*}EncryptedHeader//{*}CipherValue")
    value.text = b64encode(with_bad_padding(b64decode(value.text)))
    broken = await rig.refuses(root, "FailedCheck", "cannot be decrypted")
    assert len(again.data) == len(broken.data)


async def test_where_all_ciphertext_is_signed_a_replay_gets_its_usual_fault(caplog):
    chosen = hiding_the_ticket(signs_it=True)
    rig = PolicyRig(caplog, chosen)
    captured = await rig.sealed(chosen)
    await rig.accepts(captured)
    await rig.refuses(captured, "DuplicateMessageID", "received before")
