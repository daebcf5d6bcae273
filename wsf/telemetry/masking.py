"""Hides the passwords in a message and leaves every other byte, even if it is not well-formed."""

import re

from wsf.wire import MASK
from wsf.xml.charsets import encoding_of_markup

_SECRET_ENDINGS = ("password", "passwd", "passphrase", "BinarySecret")
# Every repetition is possessive and a tag ends at the next "<", so the search is linear.
_ELEMENT = r"""
    ( < [^\s<>/!?]++ (?:{names}) (?: "[^"<]*+" | '[^'<]*+' | [^<>"'] )*+ (?<!/) > )
    ( (?: [^<]++ | <!\[CDATA\[ .*? (?:\]\]>|\Z) | <!-- .*? (?:-->|\Z) )++ )
"""


def _elements_ending_in(*endings: str) -> re.Pattern[str]:
    names = "|".join(f"(?<={each})" for each in endings)
    return re.compile(_ELEMENT.format(names=names), re.VERBOSE | re.DOTALL | re.IGNORECASE)


_SECRETS = _elements_ending_in(*_SECRET_ENDINGS)
_LOGIN_SECRETS = _elements_ending_in(*_SECRET_ENDINGS, "[<:]Data")


def masked(data: bytes) -> bytes:
    """A digest is masked too, because a password can be guessed from it."""
    encoding = encoding_of_markup(data)
    text = data.decode(encoding, "replace")
    secrets = _LOGIN_SECRETS if "SASLRe" in text else _SECRETS
    hidden = secrets.sub(lambda found: found[1] + MASK if found[2].strip() else found[0], text)
    return data if hidden == text else hidden.encode(encoding, "replace")
