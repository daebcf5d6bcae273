"""Turns xs:redefine into plain definitions. The old one stays as a base, under another name."""

from wsf import Element
from wsf.xml.names import XS, local_name
from wsf.xml.reading import children, resolve_qname
from wsf.xml.writing import detached, verbatim
from wsf_bindings.wsdl.markup import REDEFINE


def apply_redefinitions(schemas: list[Element]) -> list[Element]:
    """`schemas` are in the order of gathering, in which a redefined schema comes later."""
    result = list(schemas)
    for position, schema in reversed(list(enumerate(schemas))):
        if redefines := children(schema, REDEFINE):
            namespace = schema.get("targetNamespace")
            family = [each for each in result if each.get("targetNamespace") == namespace]
            for redefine in redefines:
                for new in redefine.iterfind("*[@name]"):
                    _set_aside(new, family, namespace)
                    schema.append(verbatim(new))
                schema.remove(redefine)
            result[position] = detached(schema)
    return result


def _set_aside(new: Element, family: list[Element], namespace: str | None) -> None:
    named = [
        (each.get("name"), each) for schema in family for each in children(schema, str(new.tag))
    ]
    name, taken, suffix = new.get("name"), {each for each, _ in named}, ".redefined"
    while f"{name}{suffix}" in taken:
        suffix += "_"
    for old in (each for title, each in named if title == name):
        old.set("name", f"{name}{suffix}")
    own = f"{{{namespace}}}{name}" if namespace else name
    if local_name(new).endswith("Type"):
        attribute = "base"
        uses = [*new.iterfind("*[@base]"), *new.iterfind("*/*[@base]")]
    else:
        attribute, uses = "ref", new.findall(f".//{XS.tag(local_name(new))}[@ref]")
    for use in uses:
        if resolve_qname(use, written := use.get(attribute, "").strip()) == own:
            use.set(attribute, written + suffix)
