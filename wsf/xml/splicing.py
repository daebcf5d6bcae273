"""Puts what other trees hold in the place of some elements, without disturbing signed content."""

from collections.abc import Iterable

from wsf.xml.names import Element
from wsf.xml.parsers import keep_start_tag
from wsf.xml.paths import Path, follow
from wsf.xml.writing import detached, verbatim


class Splice:
    """The element at each path gives way to the content of a holder.

    A holder has the name and the namespaces of that element's parent. All the trees are used up.
    """

    def __init__(self, top: Element, holders: dict[Path, Element]) -> None:
        self._sizes = {path: len(holder) for path, holder in holders.items()}
        self.top = _joined(top, holders)
        """A tree of its own, with every prefix and all white space, as a digest may cover them."""

    def successors(self, paths: Iterable[Path]) -> set[Element]:
        """What has become of the elements that were there. Those in a replaced one are gone."""
        return {each for path in paths for each in self._successors_of(path)}

    def _successors_of(self, path: Path) -> list[Element]:
        found = [self.top]
        for depth, step in enumerate(path):
            above, start = path[:depth], step
            if above in self._sizes:
                return []
            for other, size in self._sizes.items():
                if other[:-1] == above and other[-1] < step:
                    start += size - 1
            found = found[0][start : start + self._sizes.get((*above, step), 1)]
        return found


def _joined(top: Element, holders: dict[Path, Element]) -> Element:
    holder = holders.get((0,))
    if holder is not None and _adds_only_attributes(top) and keep_start_tag(top):
        holder.attrib.update(top.items())
        return holder
    for path in sorted(holders, reverse=True):  # so that the paths still to come stay good
        _put_at(follow(top, path[:-1]), path[-1], holders[path])
    return detached(top)


def _adds_only_attributes(top: Element) -> bool:
    """Of two prefixes for one namespace, lxml might give the holder the other."""
    uris = top.nsmap.values()
    return len(top) == 1 and not (top.text or top[0].tail) and len(set(uris)) == len(uris)


def _put_at(parent: Element, position: int, holder: Element) -> None:
    after, nodes = parent[position].tail or "", [verbatim(each) for each in holder]
    for node, element in zip(nodes, holder, strict=True):
        node.tail = element.tail
    parent[position : position + 1] = nodes
    _add_text_at(parent, position, holder.text or "")
    _add_text_at(parent, position + len(nodes), after)


def _add_text_at(parent: Element, position: int, text: str) -> None:
    if position:
        parent[position - 1].tail = (parent[position - 1].tail or "") + text
    else:
        parent.text = (parent.text or "") + text
