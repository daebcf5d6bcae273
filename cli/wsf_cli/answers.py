"""Prints how a call ended. Content goes to stdout as XML, and remarks go to stderr."""

import json
import sys
from collections.abc import Iterable
from typing import Any

from wsf import CallError, Element, Fault, ReplyRefused
from wsf.xml.writing import serialize
from wsf_cli.calling import Answer
from wsf_cli.output import complain, printable_xml, say

_STATUSES = {"reply": 0, "accepted": 0, "fault": 1, "error": 3, "refused": 4}


def show(answer: Answer, *, as_json: bool) -> int:
    """Return the exit status."""
    facts = _facts(answer)
    if as_json:
        print(json.dumps(facts, indent=2))
    elif isinstance(answer, CallError):
        complain(str(answer))
        _print_notes(answer)
    elif isinstance(answer, Fault):
        say(("fault: ", "bold red"), str(answer), stderr=True)
        _print_notes(answer)
        _print_xml(facts["detail"])
    elif answer is None:
        say("accepted; nothing signs such an acknowledgement", stderr=True)
    else:
        signer = f"signed by {answer.sender}" if answer.sender else "not signed"
        say(("reply: ", "bold green"), f"{answer.action or 'no action'}, {signer}", stderr=True)
        _print_xml(facts["body"])
    return _STATUSES[facts["outcome"]]


def _facts(answer: Answer) -> dict[str, Any]:
    if answer is None:
        return {"outcome": "accepted"}
    if isinstance(answer, CallError):
        return {
            "outcome": "refused" if isinstance(answer, ReplyRefused) else "error",
            "error": type(answer).__name__,
            "message": str(answer),
            "outcome_unknown": answer.outcome_unknown,
        }
    if isinstance(answer, Fault):
        return {
            "outcome": "fault",
            "name": answer.name,
            "code": answer.code.value,
            "subcodes": answer.subcodes,
            "reason": answer.reason,
            "authenticated": answer.authenticated,
            "detail": _as_text(answer.detail),
        }
    return {
        "outcome": "reply",
        "action": answer.action,
        "sender": answer.sender,
        "message_id": answer.message_id,
        "relates_to": answer.relates_to,
        "headers": _as_text(answer.headers),
        "body": _as_text(answer.elements),
    }


def _as_text(elements: Iterable[Element]) -> list[str]:
    return [serialize(each).decode() for each in elements]


def _print_notes(error: Exception) -> None:
    for note in getattr(error, "__notes__", ()):
        say(note, stderr=True)


def _print_xml(fragments: Iterable[str]) -> None:
    for xml in fragments:
        sys.stdout.buffer.write(printable_xml(f"{xml}\n"))
