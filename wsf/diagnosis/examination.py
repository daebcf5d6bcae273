"""Checks every signature and Timestamp in a document, under no service's policy."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from wsf.diagnosis.document import Document
from wsf.diagnosis.layout import Layout
from wsf.diagnosis.report import Report, TimestampReport
from wsf.diagnosis.signatures import SignatureJudge
from wsf.errors import XmlError
from wsf.keys.certificates import Certificate
from wsf.security.check.header import read_timestamp
from wsf.soap.envelope import read_envelope
from wsf.xml.names import Element
from wsf.xml.times import format_time

_USUAL_WINDOW = timedelta(minutes=5)
_CLOCK_SKEW = timedelta(minutes=1)


def examine(
    root: Element, certificates: Sequence[Certificate], now: datetime, *, allow_sha1: bool = False
) -> Report:
    """Only the keys of `certificates` count, whatever the document itself carries."""
    document, layout = Document(root, certificates), Layout(root)
    judge = SignatureJudge(document, layout, now, allow_sha1)
    signatures = tuple(judge.judge(each) for each in document.signatures)
    timestamps = (_judge_timestamp(header, now) for header in layout.security_headers)
    covered = {
        part.element
        for signature in signatures
        for part in signature.parts
        if signature.holds and part.element is not None
    }
    problems = [] if signatures else ["the document has no signature"]
    if layout.is_envelope:
        try:
            read_envelope(root)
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
