"""Some policies name a token or a signature by an XPath into the Security header."""

from wsf.errors import ConfigError, quoted
from wsf.message.policy_parts import Parts
from wsf.soap.envelope import write_envelope
from wsf.soap.versions import SoapVersion
from wsf.xml.names import WSSE, local_name
from wsf.xml.parsing import reparse
from wsf.xml.writing import serialize, wrap


def selects(parts: Parts, version: SoapVersion, item: bytes, *, whole: bool = False) -> bool:
    """Whether `parts` has something of this child of the header. With `whole`, it must be all."""
    if not item or not (parts.elements or parts.contents):
        return False
    header = wrap(WSSE.element("Security"), item)
    draft = reparse(write_envelope(version, [header], serialize(version.namespace.element("Body"))))
    element, is_selected = draft[0][0][0], False
    for xpath in (*parts.elements, *parts.contents):
        for found in xpath.select(draft):
            is_part = element in found.iterancestors() or (
                found is element and xpath in parts.contents
            )
            if is_part and whole:
                raise ConfigError(
                    f"the XPath {quoted(xpath.expression)} encrypts a part of the "
                    f"{local_name(element)}, which is unsupported; encrypt all of it"
                )
            is_selected = is_selected or is_part or found is element
    return is_selected
