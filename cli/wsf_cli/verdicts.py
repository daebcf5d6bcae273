"""Prints what an examination found."""

from wsf.diagnosis import Report, SignatureReport
from wsf.xml.times import format_time
from wsf_cli.output import FAILED, OK, say

_UNSURE = ("unsure", "bold yellow")


def print_report(report: Report) -> None:
    for signature in report.signatures:
        _print_signature(signature)
    for timestamp in report.timestamps:
        say(FAILED if timestamp.problem else OK, " ", ("Timestamp", "bold"))
        if timestamp.created and timestamp.expires:
            _row("valid", f"{format_time(timestamp.created)} to {format_time(timestamp.expires)}")
        if timestamp.problem:
            _row("problem", timestamp.problem, "red")
    for problem in report.problems:
        say(FAILED, " ", problem)
    for reason in () if report.holds else report.encrypted:
        say(("note  ", "yellow"), " a part is encrypted: ", reason)
    if report.signatures and report.uncovered:
        say(("note  ", "yellow"), " no valid signature covers: ", ", ".join(report.uncovered))
    say(("Verified.", "bold green") if report.holds else ("Not verified.", "bold red"))


def _print_signature(signature: SignatureReport) -> None:
    mark = OK if signature.holds else FAILED if signature.failures else _UNSURE
    say(mark, " ", (f"Signature of {signature.subject}", "bold"))
    nobody = "a shared key, which names nobody" if signature.is_by_shared_key else "unknown"
    _row("signer", signature.signer.subject if signature.signer else nobody)
    if signature.unchecked:
        _row("unchecked", signature.unchecked, "yellow")
    if signature.algorithms:
        _row("algorithms", ", ".join(signature.algorithms))
    if intact := [part.name for part in signature.parts if part.problem is None]:
        _row("covers", ", ".join(intact))
    for problem in signature.problems:
        _row("problem", problem, "red")
    for part in signature.parts:
        if part.problem:
            label, style = ("unchecked", "yellow") if part.is_unchecked else ("reference", "red")
            _row(label, f"{part.name} ({part.uri}): {part.problem}", style)


def _row(label: str, text: str, style: str = "") -> None:
    say((f"       {label:<11}", "dim"), (text, style))
