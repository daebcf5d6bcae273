"""Times, as xs:dateTime and in the two other forms that the text of AuthXML uses."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from wsf.toolkit import parse_time

_ONE_DIGIT_OFFSET = re.compile(r"(?<=\d)([+-])(\d):?(\d\d)\Z", re.ASCII)
# The library would guess at a zone that it does not know, and at a short year.
_MAIL_DATE = re.compile(
    r"(\w{3}, )?\d\d? \w{3} [1-9]\d{3} \d\d:\d\d:\d\d (GMT|UTC?|[ECMP][SD]T|[+-]\d\d[0-5]\d)",
    re.ASCII,
)


def read_time(text: str) -> datetime:
    """Also `2030-01-31T12:00:00.000-800` and `Thu, 31 Jan 2030 12:00:00 PST`."""
    if _MAIL_DATE.fullmatch(text):
        with suppress(ValueError, OverflowError):
            moment = parsedate_to_datetime(text)
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    return parse_time(_ONE_DIGIT_OFFSET.sub(r"\g<1>0\2:\3", text))
