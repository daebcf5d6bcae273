"""Turns the data from XML into nodes and back."""

from wsf import Element
from wsf.toolkit import Refusal, format_time, local_name, quoted
from wsf_services.dst.nodes import Node, moment_of
from wsf_services.dst.schema import LANGUAGE, Field, Leaf, Path, Schema, is_of_type, spelled

_COMMON_ATTRIBUTES = ("id", "script")
_LONGEST_ATTRIBUTE = 256
_WHITESPACE = " \t\r\n"


def read_node(schema: Schema, parent: Path, element: Element) -> Node:
    path = (*parent, local_name(element))
    field = schema.fields.get(path)
    if field is None or element.tag != schema.namespace.tag(field.name):
        raise _invalid(parent, f"cannot hold {quoted(str(element.tag))}")
    node = Node(path, _attributes(schema, path, field, element))
    if isinstance(field, Leaf):
        node.text = _value(path, field, element)
    else:
        node.children = read_nodes(schema, path, element)
        if not node.children:
            raise _invalid(path, "is empty")
    return node


def read_nodes(schema: Schema, path: Path, holder: Element) -> list[Node]:
    if any((text or "").strip(_WHITESPACE) for text in (holder.text, *(x.tail for x in holder))):
        raise _invalid(path, "holds elements, not text")
    return [read_node(schema, path, each) for each in holder.iterchildren("*")]


def write_node(schema: Schema, node: Node, *, with_times: bool = False) -> Element:
    in_order = sorted(node.children, key=lambda each: schema.places[each.path])
    content = (write_node(schema, each, with_times=with_times) for each in in_order)
    element = schema.namespace.element(node.path[-1], node.text, *content)
    common = schema.common_namespace
    for name, value in node.attributes.items():
        element.set(common.tag(name) if name in _COMMON_ATTRIBUTES else name, value)
    if with_times:
        element.set(common.tag("modificationTime"), format_time(moment_of(node.last_change())))
    return element


def check_attribute_length(value: str) -> None:
    if len(value) > _LONGEST_ATTRIBUTE:
        raise Refusal(f"an attribute may have up to {_LONGEST_ATTRIBUTE} characters", "DataTooLong")


def _value(path: Path, field: Leaf, element: Element) -> str:
    text = element.text or ""
    if len(element):
        raise _invalid(path, "holds text, not elements")
    if len(text) > field.longest:
        raise Refusal(f"{spelled(path)} may have up to {field.longest} characters", "DataTooLong")
    if field.type != "string":
        text = text.strip(_WHITESPACE)
    if not is_of_type(text, field.type):
        raise _invalid(path, f"must be an xs:{field.type}")
    return text


def _attributes(schema: Schema, path: Path, field: Field, element: Element) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in element.items():
        name = key.removeprefix(schema.common_namespace.tag(""))
        if name == "modificationTime":  # ours to set, and it comes back with data that was read
            continue
        if name not in field.attributes or name in found:
            raise _invalid(path, f"cannot have the attribute {quoted(key)}")
        check_attribute_length(value)
        if not is_of_type(value, field.attributes[name]):
            raise _invalid(path, f"needs an xs:{field.attributes[name]} as {local_name(name)}")
        found[name] = value
    if LANGUAGE in field.attributes and LANGUAGE not in found:
        raise _invalid(path, "needs an xml:lang")
    return found


def _invalid(path: Path, problem: str) -> Refusal:
    return Refusal(f"{spelled(path)} {problem}", "InvalidData")
