"""The steps that each header profile adds."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from wsf.addressing.correlation import AddressingRules, ReplyCorrelation
from wsf.addressing.faults import invalid_header
from wsf.addressing.headers import AddressingHeaders
from wsf.liberty import idwsf1, idwsf2
from wsf.liberty.options import BuiltInOptions
from wsf.message.processor import Processor
from wsf.message.profiles import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, PLAIN_2004
from wsf.message.rules import Refusals
from wsf.security import faults


class ProfileSteps(NamedTuple):
    headers: tuple[Processor, ...]
    """Read the profile's headers before authentication, and write them."""
    rules: tuple[Processor, ...]
    """Check them after authentication, when the partner's allowances are known."""
    refusals: Refusals


_PLAIN_REFUSALS = Refusals(
    stale=faults.message_expired,
    duplicate=partial(invalid_header, "MessageID", "DuplicateMessageID"),
    wrong_sender=faults.failed_authentication,
    no_mechanism=faults.invalid_security,
)

PROFILE_STEPS = {
    IDWSF_2_0: ProfileSteps(
        (AddressingHeaders(IDWSF_2_0, answer_in_kind=False), idwsf2.LibertyHeaders()),
        (idwsf2.LibertyRules(), ReplyCorrelation(), BuiltInOptions()),
        idwsf2.REFUSALS,
    ),
    IDWSF_1_1: ProfileSteps(
        (idwsf1.CorrelationHeaders(),),
        (idwsf1.CorrelationRules(), ReplyCorrelation()),
        replace(idwsf2.REFUSALS, restate=idwsf1.restate),
    ),
    **{
        plain: ProfileSteps(
            (AddressingHeaders(plain, answer_in_kind=True),),
            (AddressingRules(), ReplyCorrelation()),
            _PLAIN_REFUSALS,
        )
        for plain in (PLAIN, PLAIN_2004)
    },
    BARE: ProfileSteps((), (), replace(_PLAIN_REFUSALS, duplicate=faults.invalid_security)),
}
