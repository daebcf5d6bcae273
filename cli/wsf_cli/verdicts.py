"""Prints what an examination found."""

from wsf.diagnosis import Report, SignatureReport
from wsf.xml.times import format_time
from wsf_cli.output import FAILED, OK, say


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
    if report.signatures and report.uncovered:
        say(("note  ", "yellow"), " no valid signature covers: ", ", ".join(report.uncovered))
    say(("Verified.", "bold green") if report.holds else ("Not verified.", "bold red"))


def _print_signature(signature: SignatureReport) -> None:
    say(OK if signature.holds else FAILED, " ", (f"Signature of {signature.subject}", "bold"))
    _row("signer", signature.signer.subject if signature.signer else "unknown")
    if signature.algorithms:
        _row("algorithms", ", ".join(signature.algorithms))
    if intact := [part.name for part in signature.parts if part.problem is None]:
        _row("covers", ", ".join(intact))
    for problem in signature.problems:
        _row("problem", problem, "red")
    for part in signature.parts:
        if part.problem:
            _row("reference", f"{part.name} ({part.uri}): {part.problem}", "red")


def _row(label: str, text: str, style: str = "") -> None:
    say((f"       {label:<11}", "dim"), (text, style))
