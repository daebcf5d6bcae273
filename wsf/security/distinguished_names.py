"""Compares distinguished names across the spellings of Java, .NET and OpenSSL."""

import re
import unicodedata
from functools import lru_cache

from cryptography import x509
from cryptography.x509.oid import NameOID

from wsf.errors import quoted

_Name = tuple[frozenset[tuple[str, str]], ...]

_KEYWORDS = {
    keyword: oid.dotted_string
    for keywords, oid in (
        ("CN COMMONNAME", NameOID.COMMON_NAME),
        ("C", NameOID.COUNTRY_NAME),
        ("L", NameOID.LOCALITY_NAME),
        ("ST S", NameOID.STATE_OR_PROVINCE_NAME),
        ("STREET", NameOID.STREET_ADDRESS),
        ("O", NameOID.ORGANIZATION_NAME),
        ("OU", NameOID.ORGANIZATIONAL_UNIT_NAME),
        ("ORGANIZATIONIDENTIFIER", NameOID.ORGANIZATION_IDENTIFIER),
        ("SERIALNUMBER", NameOID.SERIAL_NUMBER),
        ("SN SURNAME", NameOID.SURNAME),
        ("G GN GIVENNAME", NameOID.GIVEN_NAME),
        ("I INITIALS", NameOID.INITIALS),
        ("T TITLE", NameOID.TITLE),
        ("GENERATION GENERATIONQUALIFIER", NameOID.GENERATION_QUALIFIER),
        ("DNQ DNQUALIFIER", NameOID.DN_QUALIFIER),
        ("PSEUDONYM", NameOID.PSEUDONYM),
        ("UID USERID", NameOID.USER_ID),
        ("DC", NameOID.DOMAIN_COMPONENT),
        ("E EMAIL EMAILADDRESS", NameOID.EMAIL_ADDRESS),
        ("POSTALCODE", NameOID.POSTAL_CODE),
        ("BUSINESSCATEGORY", NameOID.BUSINESS_CATEGORY),
    )
    for keyword in keywords.split()
}
_LONGEST_NAME = 4096
_TYPE = r"\s*+(?:OID\.)?(?P<type>[A-Z][A-Z0-9]*+|[0-9][0-9.]*+)\s*+=\s*+"
# RFC 4514, and the quotes, spaces and semicolons of RFC 1779.
_COMMA_FORM = re.compile(
    _TYPE + r'(?:"(?P<quoted>(?:\\.|""|[^"\\])*+)"\s*+|(?P<bare>(?:\\.|[^,;+\\])*+))'
    r"(?P<end>[,;+]|\Z)",
    re.IGNORECASE | re.DOTALL,
)
# OpenSSL's /C=US/O=Example, in which a value may hold a slash.
_SLASH_FORM = re.compile(
    _TYPE + r"(?P<bare>(?:\\.|[^\\])*?)(?P<end>[/+](?=[\w.]+=)|\Z)", re.IGNORECASE | re.DOTALL
)
_ESCAPE = re.compile(rb"\\x?([0-9A-Fa-f]{2})|\\(.)", re.DOTALL)
_WIDE_STRING_TAGS = {0x14: "latin-1", 0x1C: "utf-32-be", 0x1E: "utf-16-be"}


def is_same_name(text: str, name: x509.Name) -> bool:
    """Tools disagree on which end of a name comes first, so both orders match."""
    try:
        written = parse_name(text)
    except ValueError:
        return False
    actual = tuple(
        frozenset((each.oid.dotted_string, _fold(str(each.value))) for each in rdn)
        for rdn in name.rdns
    )
    return written in (actual, actual[::-1])


def parse_name(text: str) -> _Name:
    if len(text) > _LONGEST_NAME:
        raise ValueError(f"a distinguished name is longer than {_LONGEST_NAME} characters")
    return _parse(text.strip().removeprefix("subject=").removeprefix("issuer=").lstrip())


@lru_cache(maxsize=256)
def _parse(text: str) -> _Name:
    form, position = (_SLASH_FORM, 1) if text.startswith("/") else (_COMMA_FORM, 0)
    rdns: list[set[tuple[str, str]]] = [set()]
    while match := form.match(text, position):
        rdns[-1].add((_oid(match["type"]), _fold(_value(match))))
        if not match["end"]:
            return tuple(frozenset(rdn) for rdn in rdns)
        if match["end"] != "+":
            rdns.append(set())
        position = match.end()
    raise ValueError(f"{quoted(text)} is not a distinguished name like CN=api,O=Example,C=US")


def _oid(keyword: str) -> str:
    if keyword[0].isdigit():
        return keyword
    if keyword.upper() not in _KEYWORDS:
        raise ValueError(f"the attribute {quoted(keyword)} is unknown; write its dotted OID")
    return _KEYWORDS[keyword.upper()]


def _value(match: re.Match[str]) -> str:
    text: str | None = match["bare"]
    if text is None:
        text = match["quoted"].replace('""', '"')
    elif text.startswith("#"):
        return _der_string(bytes.fromhex(text[1:]))
    return _ESCAPE.sub(_unescape, text.encode()).decode()


def _unescape(escape: re.Match[bytes]) -> bytes:
    return bytes.fromhex(escape[1].decode()) if escape[1] else escape[2]


def _der_string(der: bytes) -> str:
    """Java writes the value of any attribute that RFC 4514 does not name as hex DER."""
    tag, length, *_ = der
    start = 2 if length < 0x80 else 2 + (length & 0x7F)
    return der[start:].decode(_WIDE_STRING_TAGS.get(tag, "utf-8"))


def _fold(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())
