"""libxml2 refuses to canonicalize near a relative namespace URI, even one that it would leave out.

So each is swapped for an absolute stand-in. If no stand-in shows in the canonical form, that form
is also the original's.
"""

import re
import secrets

from wsf.errors import XmlError, quoted

# The secret keeps anything that a peer wrote from passing for a stand-in.
_MARK = f"wsf{secrets.token_hex(8)}:".encode()
_RELATIVE = re.compile(rb'( xmlns(?::[^\s="<>]++)?=")(?!"|[A-Za-z][A-Za-z0-9+.-]*+:)')
# Text may look like a declaration, but the serializer escapes the < that would start a tag.
_TAG_WITH_DECLARATIONS = re.compile(rb'<[^ <>!?]++(?: xmlns(?::[^\s="<>]++)?="[^"<]*+")++')
_STAND_IN = re.compile(_MARK + rb'([^"]*+)')


class RelativeNamespace(XmlError):
    """Canonical XML is not defined for it, so it cannot be signed."""


def with_stand_ins(serialized: bytes) -> bytes:
    return _TAG_WITH_DECLARATIONS.sub(lambda tag: _RELATIVE.sub(rb"\1" + _MARK, tag[0]), serialized)


def check_no_stand_in(canonical: bytes) -> None:
    if found := _STAND_IN.search(canonical):
        raise RelativeNamespace(
            f"the namespace {quoted(found[1].decode())} is a relative URI, which has no canonical "
            "form and cannot be signed; use an absolute one, such as urn:example:name"
        )
