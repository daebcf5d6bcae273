"""Works out what a policy's XPaths select in a message that we are about to seal."""

from dataclasses import dataclass, field, replace

from wsf.errors import ConfigError, quoted
from wsf.message.policy_parts import Parts, XPath
from wsf.xml.ids import WSU_ID
from wsf.xml.names import Element, tag_of
from wsf.xml.paths import Path, path_to
from wsf.xml.writing import new_id


@dataclass(slots=True)
class Selection:
    """A block is known by its position among the message's own headers, and the Body by -1."""

    parts: Parts
    """With any whole block that an XPath selected."""
    elements: dict[int, list[Path]] = field(default_factory=dict)
    contents: dict[int, list[Path]] = field(default_factory=dict)


def select(parts: Parts, draft: Element, headers: list[Element], *, give_ids: bool) -> Selection:
    """`draft` is the envelope before sealing, and `headers` its blocks that may be changed."""
    selection, body = Selection(parts), draft[-1]
    positions = {block: number for number, block in enumerate(headers)} | {body: -1}
    for xpaths, inner in (
        (parts.elements, selection.elements),
        (parts.contents, selection.contents),
    ):
        for xpath, element in [(x, each) for x in xpaths for each in x.select(draft)]:
            parts = selection.parts
            if element is body:
                selection.parts = replace(parts, body=True)
            elif element.getparent() is draft[0] is not body and inner is selection.elements:
                if parts.headers != "all":
                    selection.parts = replace(parts, headers=(*parts.headers, tag_of(element)))
            else:
                block = _block_of(element, positions, xpath)
                inner.setdefault(positions[block], []).append(path_to(element, block))
                if give_ids and element.get(WSU_ID) is None:
                    element.set(WSU_ID, new_id())
    return selection


def _block_of(element: Element, blocks: dict[Element, int], xpath: XPath) -> Element:
    for each in (element, *element.iterancestors()):
        if each in blocks:
            return each
    raise ConfigError(
        f"the XPath {quoted(xpath.expression)} selects something that is not in the Body or in "
        "one of the application's headers"
    )
