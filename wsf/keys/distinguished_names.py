"""Writes distinguished names, and compares them in the spellings of Java, .NET and OpenSSL."""

import re
import unicodedata
from functools import lru_cache

from cryptography import x509

from wsf.errors import quoted

Name = tuple[frozenset[tuple[str, str]], ...]

# Each tool's short and long words for an attribute.
_KEYWORDS = {
    keyword: oid
    for oid, keywords in {
        "2.5.4.3": "CN COMMONNAME",
        "2.5.4.4": "SN SURNAME",
        "2.5.4.5": "SERIALNUMBER",
        "2.5.4.6": "C COUNTRYNAME",
        "2.5.4.7": "L LOCALITYNAME",
        "2.5.4.8": "ST S STATEORPROVINCENAME",
        "2.5.4.9": "STREET STREETADDRESS",
        "2.5.4.10": "O ORGANIZATIONNAME",
        "2.5.4.11": "OU ORGANIZATIONALUNITNAME",
        "2.5.4.12": "T TITLE",
        "2.5.4.13": "DESCRIPTION",
        "2.5.4.15": "BUSINESSCATEGORY",
        "2.5.4.16": "POSTALADDRESS",
        "2.5.4.17": "POSTALCODE",
        "2.5.4.18": "POBOX POSTOFFICEBOX",
        "2.5.4.20": "PHONE TELEPHONENUMBER",
        "2.5.4.41": "NAME",
        "2.5.4.42": "G GN GIVENNAME",
        "2.5.4.43": "I INITIALS",
        "2.5.4.44": "GENERATION GENERATIONQUALIFIER",
        "2.5.4.46": "DNQ DNQUALIFIER",
        "2.5.4.65": "PSEUDONYM",
        "2.5.4.72": "ROLE",
        "2.5.4.97": "ORGANIZATIONIDENTIFIER",
        "0.9.2342.19200300.100.1.1": "UID USERID",
        "0.9.2342.19200300.100.1.25": "DC DOMAINCOMPONENT",
        "1.2.840.113549.1.9.1": "E EMAIL EMAILADDRESS",
        "1.2.840.113549.1.9.2": "UNSTRUCTUREDNAME",
        "1.3.6.1.4.1.311.60.2.1.1": "JURISDICTIONL JURISDICTIONLOCALITYNAME",
        "1.3.6.1.4.1.311.60.2.1.2": "JURISDICTIONST JURISDICTIONSTATEORPROVINCENAME",
        "1.3.6.1.4.1.311.60.2.1.3": "JURISDICTIONC JURISDICTIONCOUNTRYNAME",
    }.items()
    for keyword in keywords.split()
}
# What openssl and keytool print in front of a name.
_CAPTION = re.compile(r"\A\s*(?:subject|issuer|owner)[=:]", re.IGNORECASE)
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
    actual = comparable(name)
    return written in (actual, actual[::-1])


@lru_cache(maxsize=64)
def comparable(name: x509.Name) -> Name:
    """Equal for names that differ only in case, spacing or the type of their strings."""
    return tuple(
        frozenset((each.oid.dotted_string, _fold(str(each.value))) for each in rdn)
        for rdn in name.rdns
    )


def write_name(name: x509.Name) -> str:
    """As RFC 4514, section 2.4 has it: an attribute with no keyword has its value in hex DER.

    Java would encode a text value anew, maybe as another type of string, and then find no match.
    """
    return ",".join("+".join(map(_write_attribute, rdn)) for rdn in reversed(name.rdns))


def _write_attribute(attribute: "x509.NameAttribute[str | bytes]") -> str:
    from asn1crypto.core import load  # few names need it

    if attribute.rfc4514_attribute_name != attribute.oid.dotted_string:
        return attribute.rfc4514_string()
    # A name of one attribute is SEQUENCE { SET { SEQUENCE { type, value } } }.
    only_set = load(x509.Name([attribute]).public_bytes())[0]
    value = load(only_set.contents)[1]
    return f"{attribute.oid.dotted_string}=#{value.dump().hex()}"


def parse_name(text: str) -> Name:
    if len(text) > _LONGEST_NAME:
        raise ValueError(f"a distinguished name is longer than {_LONGEST_NAME} characters")
    return _parse(_CAPTION.sub("", text).strip())


@lru_cache(maxsize=256)
def _parse(text: str) -> Name:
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
    try:
        if text is None:
            text = match["quoted"].replace('""', '"')
        elif text.startswith("#"):
            return _der_string(bytes.fromhex(text[1:]))
        return _ESCAPE.sub(_unescape, text.encode()).decode()
    except ValueError:
        raise ValueError(
            f"the value {quoted(text)} is neither hex DER nor escaped UTF-8; write it as plain "
            "text, in double quotes"
        ) from None


def _unescape(escape: re.Match[bytes]) -> bytes:
    return bytes.fromhex(escape[1].decode()) if escape[1] else escape[2]


def _der_string(der: bytes) -> str:
    """Java writes the value of any attribute that RFC 4514 does not name as hex DER."""
    tag, length, *_ = der
    start = 2 if length < 0x80 else 2 + (length & 0x7F)
    return der[start:].decode(_WIDE_STRING_TAGS.get(tag, "utf-8"))


def _fold(value: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())
