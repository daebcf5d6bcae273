"""The header fields of a MIME part."""

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

from wsf.errors import XmlError, quoted

CONTENT_ID, CONTENT_TYPE = "Content-ID", "Content-Type"
DISPOSITION, TRANSFER_ENCODING = "Content-Disposition", "Content-Transfer-Encoding"
OCTET_STREAM = "application/octet-stream"
MOST_FIELD_BYTES = 8192
"""All the fields of one part together."""

_NAME = re.compile(r"[!-9;-~]+")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_FOLD = re.compile(r"\r?\n(?=[ \t])")
_PARAMETER = re.compile(r';\s*+([\w*-]++)\s*+=\s*+(?:"((?:[^"\\]|\\.)*+)"|([^;]*+))')
_QUOTED_PAIR = re.compile(r"\\(.)")
_PLAIN = re.compile(r"[ !#-:<-\[\]-~]*")
_SECTION = re.compile(r"([\w-]+)\*(?:(\d{1,3})(\*)?)?")


def read_fields(block: bytes) -> dict[str, str]:
    """A field that came twice could mean one thing to a signature and another to a handler."""
    try:
        text = block.decode()
    except UnicodeDecodeError:
        text = block.decode("latin-1")
    fields: dict[str, str] = {}
    for line in filter(None, re.split(r"\r?\n", _FOLD.sub("", text))):
        name, colon, value = line.partition(":")
        if not colon or not is_field(name, value):
            raise XmlError(f"{quoted(line)} is not a MIME header field")
        name, value = spelled(name), value.strip()
        if fields.setdefault(name, value) != value:
            raise XmlError(f"a MIME part has more than one {quoted(name)}")
    return fields


def write_fields(fields: Mapping[str, str]) -> bytes:
    """With the empty line that ends them."""
    return "".join([*(f"{name}: {value}\r\n" for name, value in fields.items()), "\r\n"]).encode()


def is_field(name: str, value: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not _CONTROL.search(value)


def spelled(name: str) -> str:
    return CONTENT_ID if name.lower() == "content-id" else name.title()


def read_parameters(value: str) -> tuple[str, dict[str, str]]:
    """A value such as `text/xml; charset=utf-8`, with its names in lower case.

    Unlike the `email` package, this reads the unquoted URIs and slashes that SOAP stacks write.
    """
    first, _, rest = value.partition(";")
    parameters = {
        name.lower(): _QUOTED_PAIR.sub(r"\1", in_quotes) or bare.strip()
        for name, in_quotes, bare in _PARAMETER.findall(f";{rest}")
    }
    return first.strip().lower(), parameters


def write_parameters(first: str, parameters: Mapping[str, str]) -> str:
    """A value that is more than plain ASCII is encoded as in RFC 2231."""
    written = (
        f'; {name}="{value}"'
        if _PLAIN.fullmatch(value)
        else f"; {name}*=utf-8''{quote(value, safe='')}"
        for name, value in parameters.items()
    )
    return first + "".join(written)


def read_extended_parameters(field: str) -> tuple[str, dict[str, str]]:
    """RFC 2231 splits a value into `name*0`, `name*1`, and marks an encoded one with a star."""
    kind, parameters = read_parameters(field)
    plain: dict[str, str] = {}
    sections: dict[str, list[tuple[int, bool, str]]] = {}
    for name, value in parameters.items():
        if found := _SECTION.fullmatch(name):
            section = int(found[2] or 0), name.endswith("*"), value
            sections.setdefault(found[1], []).append(section)
        elif "*" not in name:
            plain[name] = value
    for name, listed in sections.items():
        (_, is_encoded, first), *rest = sorted(listed)
        charset = first.partition("'")[0] if is_encoded else ""
        values = [(is_encoded, first.split("'", 2)[-1] if is_encoded else first)]
        values += [section[1:] for section in rest]
        escaped = "".join(value if is_escaped else quote(value) for is_escaped, value in values)
        plain[name] = unquote(escaped, "latin-1" if charset.lower() == "iso-8859-1" else "utf-8")
    return kind, plain


def in_quotes(value: str) -> str:
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def bare_id(content_id: str) -> str:
    return content_id.strip().removeprefix("<").removesuffix(">")


def uri_of(part_id: str) -> str:
    return "cid:" + quote(part_id, safe="@=")


def id_in(uri: str, known: Mapping[str, object]) -> str | None:
    """The known part that a cid: URI names. Some peers do not escape the ID, or escape both."""
    uri = uri.strip()
    if uri[:4].lower() != "cid:":
        return None
    return next((each for each in (unquote(uri[4:]), uri[4:]) if each in known), None)
