"""xs:dateTime values."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from wsf.errors import XmlError, quoted

_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d++|)(?:Z|[+-]\d\d:?\d\d|)", re.ASCII)
_END_OF_DAY = re.compile(r"T24:00:00(\.0+)?(?![.\d])")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(text: str) -> datetime:
    """Read an xs:dateTime. A time with no zone is UTC, as WS-Security and SAML require."""
    value = text.strip()
    try:
        if not _DATE_TIME.fullmatch(value):
            raise ValueError(value)
        if "T24" in value:
            value, days_over = _END_OF_DAY.subn("T00:00:00", value)
            moment = datetime.fromisoformat(value) + timedelta(days=days_over)
        else:
            moment = datetime.fromisoformat(value)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise XmlError(f"{quoted(text)} is not a time like 2030-01-31T12:00:00Z") from error


def format_time(moment: datetime) -> str:
    """Write an xs:dateTime in UTC, to the millisecond, which is all that WS-Security relies on."""
    since = moment.astimezone(UTC) - _EPOCH
    milliseconds = str(since.microseconds // 1000).zfill(3)
    return f"{_to_the_second(since.days, since.seconds)}.{milliseconds}Z"


@lru_cache(maxsize=16)
def _to_the_second(days: int, seconds: int) -> str:
    return (_EPOCH + timedelta(days, seconds)).isoformat().removesuffix("+00:00")
