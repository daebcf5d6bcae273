"""The four action sets, each read as some of Read, Write, Execute, Delete and Control."""

import re
from typing import NamedTuple

from wsf.saml import Action

_PREFIX = "urn:oasis:names:tc:SAML:1.0:action:"
RWEDC = f"{_PREFIX}rwedc"
"""The SAML action namespace with Read, Write, Execute, Delete and Control."""
RWEDC_NEGATION = f"{_PREFIX}rwedc-negation"
"""The SAML action namespace with those of `RWEDC` and their negations, such as ~Read."""
GHPP = f"{_PREFIX}ghpp"
"""The SAML action namespace with GET, HEAD, PUT and POST."""
UNIX = f"{_PREFIX}unix"
"""The SAML action namespace whose actions are octal file modes, such as 0754."""

PERMISSIONS = "RWEDC"
READ = Action("Read", RWEDC)

_BY_NAME = {"Read": "R", "Write": "W", "Execute": "E", "Delete": "D", "Control": "C"}
_BY_METHOD = {"GET": "R", "HEAD": "R", "PUT": "W", "POST": "W"}
_BY_MODE_BITS = {0o444: "R", 0o222: "W", 0o111: "E", 0o7000: "C"}
_MODE = re.compile("[0-7]{3,4}")


class Need(NamedTuple):
    permissions: str
    """Empty for an action that we do not know."""
    is_negated: bool = False


def need_of(action: Action) -> Need:
    name, namespace = action.name, action.namespace
    if namespace == RWEDC:
        return Need(_BY_NAME.get(name, ""))
    if namespace == RWEDC_NEGATION:
        return Need(_BY_NAME.get(name.removeprefix("~"), ""), name.startswith("~"))
    if namespace == GHPP:
        return Need(_BY_METHOD.get(name, ""))
    if namespace == UNIX and _MODE.fullmatch(name):
        return Need("".join(each for bits, each in _BY_MODE_BITS.items() if bits & int(name, 8)))
    return Need("")


def is_reading(action: Action) -> bool:
    return need_of(action) == Need("R")
