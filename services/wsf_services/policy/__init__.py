"""A policy decision point: may this subject take this action on this resource?"""

from wsf_services.policy.access import RIGHTS, Access, Decider, Ruling
from wsf_services.policy.actions import GHPP, RWEDC, RWEDC_NEGATION, UNIX
from wsf_services.policy.rules import Policy, Rule

__all__ = [
    "GHPP",
    "RIGHTS",
    "RWEDC",
    "RWEDC_NEGATION",
    "UNIX",
    "Access",
    "Decider",
    "Policy",
    "Rule",
    "Ruling",
]
