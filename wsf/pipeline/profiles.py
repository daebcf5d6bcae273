"""The header profiles."""

from dataclasses import replace
from functools import partial

from wsf.addressing.correlation import AddressingRules, ReplyCorrelation
from wsf.addressing.faults import invalid_header
from wsf.addressing.headers import AddressingHeaders
from wsf.liberty import idwsf1, idwsf2
from wsf.liberty.options import BuiltInOptions
from wsf.message.rules import Profile, Refusals
from wsf.security import faults

IDWSF_2_0 = Profile(
    name="ID-WSF 2.0",
    headers=(AddressingHeaders(answer_in_kind=False), idwsf2.LibertyHeaders()),
    rules=(idwsf2.LibertyRules(), ReplyCorrelation(), BuiltInOptions()),
    refusals=idwsf2.REFUSALS,
    always_timestamped=True,
)

IDWSF_1_1 = Profile(
    name="ID-WSF 1.1",
    headers=(idwsf1.CorrelationHeaders(),),
    rules=(idwsf1.CorrelationRules(), ReplyCorrelation()),
    refusals=idwsf2.REFUSALS,
    restate=idwsf1.restate,
    signs_tokens=False,
    signs_body_itself=False,
)

PLAIN = Profile(
    name="plain",
    headers=(AddressingHeaders(answer_in_kind=True),),
    rules=(AddressingRules(), ReplyCorrelation()),
    refusals=Refusals(
        stale=faults.message_expired,
        duplicate=partial(invalid_header, "MessageID", "DuplicateMessageID"),
        wrong_sender=faults.failed_authentication,
        no_mechanism=faults.invalid_security,
    ),
)
"""WS-Addressing and WS-Security, with nothing of Liberty's."""

BARE = Profile(
    name="bare",
    headers=(),
    rules=(),
    refusals=replace(PLAIN.refusals, duplicate=faults.invalid_security),
)
"""No addressing either. Only the connection ties a reply to its request."""
