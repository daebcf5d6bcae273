"""Prints the outline of a message."""

import json
from collections.abc import Iterable
from dataclasses import asdict

from wsf.diagnosis.outline import Item, Outline, SignatureOutline
from wsf_cli.output import say

_WARNING = (
    'Nothing here is verified: "signed" means only that a signature refers to the part. '
    "Check with wsf verify."
)
_MARKS = {
    True: ("  signed    ", "green"),
    False: ("  UNSIGNED  ", "yellow"),
    None: ("  unknown   ", "dim"),
}


def print_outline_as_json(outline: Outline) -> None:
    print(json.dumps({"verified": False, **asdict(outline)}, indent=2))


def print_outline(outline: Outline) -> None:
    say((_WARNING, "yellow"))
    version = outline.soap_version
    say(f"SOAP {version} envelope" if version else "Not a SOAP envelope")
    _section("Headers", outline.headers)
    _section("Security", outline.security)
    _section("Content", [outline.body] if outline.body else [])
    is_hidden = any(each.signed is None for each in outline.security)
    absent = "No signature in sight; one may be encrypted" if is_hidden else "No signature"
    say(("Signatures" if outline.signatures else absent, "bold"))
    for signature in outline.signatures:
        _signature(signature)
    for problem in outline.problems:
        say(("problem: ", "bold red"), problem)


def _section(title: str, items: Iterable[Item]) -> None:
    for position, item in enumerate(items):
        if position == 0:
            say((title, "bold"))
        mark = _MARKS[item.signed]
        facts = dict(item.facts)
        value = facts.pop("value", None)
        say(mark, item.name, f"  {value}" if value else "")
        _rows(facts.items())


def _signature(signature: SignatureOutline) -> None:
    say(f"  of {signature.subject}")
    rows = {
        "algorithm": signature.algorithm,
        "key": signature.key,
        "refers to": ", ".join(signature.references),
        "problem": signature.problem,
    }
    _rows((label, text) for label, text in rows.items() if text)


def _rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        say((f"{'':14}{label:<15} ", "dim"), text)
