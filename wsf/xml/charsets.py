"""Turns a document in any encoding into UTF-8, by the precedence of RFC 7303."""

import codecs
import encodings
import pkgutil
import re
from functools import cache

from wsf.errors import XmlError, quoted
from wsf.xml.screening import windows

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE_OPENINGS = (
    (b"<\0\0\0", "utf-32-le"),
    (b"\0\0\0<", "utf-32-be"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_NARROW_OPENING = re.compile(rb"<[^\0]")
_EBCDIC_OPENING = "<?xm".encode("cp037")
_DECLARED = re.compile(rb"""<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
# Python knows these as codecs, but they are escape schemes: they could hide markup from a filter.
_NOT_CHARSETS = {"utf-7", "unicode-escape", "raw-unicode-escape", "idna", "punycode", "undefined"}


def split_byte_order_mark(data: bytes) -> tuple[str | None, bytes]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding, data[len(mark) :]
    return None, data


def to_utf8(data: bytes, charset: str | None = None) -> bytes:
    """A byte-order mark wins, then the transport's charset, then the XML declaration."""
    if charset == "utf-8" and _NARROW_OPENING.match(data):
        return data
    marked, data = split_byte_order_mark(data)
    label = marked or _wide_encoding(data) or charset or _declared_encoding(data)
    try:
        encoding = "utf-8" if label == "utf-8" else _codec_for(label)
        return data if encoding == "utf-8" else _transcode(data, encoding)
    except UnicodeError as error:
        raise XmlError(f"the document is not valid {quoted(label)}") from error
    except (LookupError, ValueError) as error:
        raise XmlError(f"the encoding {quoted(label)} is not supported") from error


def encoding_of_markup(data: bytes) -> str:
    """One in which the tags can be read, and which writes the document back as it was."""
    marked, rest = split_byte_order_mark(data[:8])
    wide = _wide_encoding(rest) if marked in (None, "utf-8") else marked
    return wide or ("cp037" if rest.startswith(_EBCDIC_OPENING) else "latin-1")


def _transcode(data: bytes, encoding: str) -> bytes:
    b"0".decode(encoding, "ignore")  # raises LookupError for a codec that is not for text
    return b"".join(each.encode() for each in codecs.iterdecode(windows(data), encoding))


def _codec_for(label: str) -> str:
    # `codecs.lookup` remembers every label that it is asked for, known or not.
    name = encodings.normalize_encoding(label).lower()
    if name not in _known_labels() or (codec := codecs.lookup(name).name) in _NOT_CHARSETS:
        raise LookupError(label)
    return codec


@cache
def _known_labels() -> set[str]:
    modules = pkgutil.iter_modules(encodings.__path__)
    return {*encodings.aliases.aliases, *(module.name for module in modules)}


def _wide_encoding(data: bytes) -> str | None:
    return next((name for opening, name in _WIDE_OPENINGS if data.startswith(opening)), None)


def _declared_encoding(data: bytes) -> str:
    start = data[:200]
    if start.startswith(_EBCDIC_OPENING):
        start = start.decode("cp037").encode()
    match = _DECLARED.match(start)
    declared = match[1].decode() if match else "utf-8"
    # .NET's StringWriter declares UTF-16 on text that is then sent as UTF-8. We could read the
    # declaration one byte a character, so it is wrong.
    return "utf-8" if declared.lower().startswith("utf-16") else declared
