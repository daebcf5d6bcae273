"""Explains a captured message to a person. No service relies on it to admit one."""

from wsf.diagnosis.examination import examine
from wsf.diagnosis.report import PartReport, Report, SignatureReport, TimestampReport

__all__ = ["PartReport", "Report", "SignatureReport", "TimestampReport", "examine"]
