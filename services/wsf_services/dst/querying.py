"""Answers one item of a query, from a view that holds only what the caller may see."""

from dataclasses import replace

from wsf import Element
from wsf_services.dst.markup import write_node
from wsf_services.dst.nodes import Node
from wsf_services.dst.requests import Read
from wsf_services.dst.schema import Schema


def answer(schema: Schema, view: Node, item: Read) -> Element | None:
    """The Data element. There is none for data that is absent, unless the item needs to hear so."""
    nodes, since = item.select.find(view), item.changed_since
    is_paged = item.offset is not None or item.count is not None
    if not (nodes or is_paged or since is not None):
        return None
    attributes = dict(item.reference)
    if since is not None:
        if _needs_all(schema, view, item, since):
            attributes["changeFormat"] = "All"
        else:
            attributes["changeFormat"] = "ChangedElements"
            nodes = _changed(schema, nodes, since)
    if is_paged:
        total, start = len(nodes), min(item.offset or 0, len(nodes))
        nodes = nodes[start:][: item.count]
        end = start + len(nodes)
        attributes |= {"nextOffset": str(end), "remaining": str(total - end)}
    content = (write_node(schema, each, with_times=item.with_times) for each in nodes)
    return schema.namespace.element("Data", *content, **attributes)


def _needs_all(schema: Schema, view: Node, item: Read, since: int) -> bool:
    """Changed elements cannot show a removal, nor which member of a list they are without an id."""
    if item.select.may_have_shifted(view, since):
        return True
    found = item.select.find(view)
    # The answer leaves out the ancestors, and with them their ids.
    is_across_lists = any(
        schema.fields[step.path].many and "id" not in dict(step.attributes)
        for step in item.select.steps[:-1]
    )
    return any(
        node.last_removal() > since
        or (
            (is_across_lists or (schema.fields[node.path].many and "id" not in node.attributes))
            and node.last_change() > since
        )
        for each in found
        for node in each.walk()
    )


def _changed(schema: Schema, nodes: list[Node], since: int) -> list[Node]:
    return [_changed_part(schema, each, since) for each in nodes if each.last_change() > since]


def _changed_part(schema: Schema, node: Node, since: int) -> Node:
    if any(each.required for each in schema.fields[node.path].fields.values()):
        return node
    return replace(node, children=_changed(schema, node.children, since))
