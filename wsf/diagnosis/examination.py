"""Checks every signature and Timestamp in a document, under no service's policy."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from wsf.diagnosis.decryption import Secrets, decrypted
from wsf.diagnosis.document import Document
from wsf.diagnosis.layout import Layout
from wsf.diagnosis.report import Report, TimestampReport
from wsf.diagnosis.signatures import SignatureJudge
from wsf.errors import XmlError
from wsf.keys.certificates import Certificate
from wsf.keys.pairs import KeyPair
from wsf.security.check.header import read_timestamp
from wsf.soap.envelope import read_envelope
from wsf.xml.names import Element
from wsf.xml.times import format_time

_USUAL_WINDOW = timedelta(minutes=5)
_CLOCK_SKEW = timedelta(minutes=1)


def examine(
    root: Element,
    certificates: Sequence[Certificate],
    now: datetime,
    *,
    allow_sha1: bool = False,
    keys: Sequence[KeyPair] = (),
    request: Element | None = None,
) -> Report:
    """Check the signatures and Timestamps of a captured message, as `wsf verify` does.

    Only the keys of `certificates` count, whatever the document itself carries.

    `keys` decrypt it, and the shared key that it, or the `request` that it answers, carries.
    """
    reports = []
    for opened, reasons in decrypted(root, keys, request):
        document, layout = Document(opened, certificates), Layout(opened)
        judge = SignatureJudge(document, layout, Secrets(opened, keys, request), now, allow_sha1)
        reports.append(replace(_report(document, layout, judge, now), encrypted=tuple(reasons)))
        if reports[-1].holds or not layout.ciphertexts:
            break
    return min(reversed(reports), key=_doubts)


def _doubts(report: Report) -> int:
    return sum(bool(part.problem) for each in report.signatures for part in each.parts)


def _report(document: Document, layout: Layout, judge: SignatureJudge, now: datetime) -> Report:
    signatures = tuple(judge.judge(each) for each in document.signatures)
    timestamps = (_judge_timestamp(header, now) for header in layout.security_headers)
    covered = {
        part.element
        for signature in signatures
        for part in signature.parts
        if signature.holds and part.element is not None
    }
    problems = []
    if not signatures:
        hidden = "no signature is in sight, but the Security header has encrypted items"
        problems.append(hidden if layout.has_encrypted_items else "the document has no signature")
    elif document.certificates and all(each.is_by_shared_key for each in signatures):
        problems.append("no given certificate signed it, and anyone can make up a shared key")
    if layout.is_envelope:
        try:
            read_envelope(layout.root)
        except XmlError as error:
            problems.append(str(error))
    return Report(
        signatures=signatures,
        timestamps=tuple(each for each in timestamps if each is not None),
        problems=tuple(problems),
        uncovered=tuple(layout.uncovered(covered)),
    )


def _judge_timestamp(header: Element, now: datetime) -> TimestampReport | None:
    try:
        timestamp = read_timestamp(header)
        if timestamp is None:
            return None
        created, expires = timestamp.created, timestamp.expires or timestamp.created + _USUAL_WINDOW
    except (XmlError, OverflowError) as error:
        return TimestampReport(problem=str(error))
    problem = None
    if created - now > _CLOCK_SKEW:
        problem = f"at {format_time(now)} it is still in the future"
    elif expires <= now:
        problem = f"at {format_time(now)} it has expired; --at sets the time to check at"
    return TimestampReport(created=created, expires=expires, problem=problem)
