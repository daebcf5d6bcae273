"""Compiles a contract's schemas with libxml2, and works around those that it refuses."""

from typing import Any

from lxml import etree

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.xml.names import XML, XS
from wsf.xml.parsing import reparse
from wsf.xml.reading import children, resolve_qname
from wsf.xml.writing import detached, has_placeholders, serialize
from wsf_bindings.wsdl.ambiguity import Loosener
from wsf_bindings.wsdl.components import Components, Name, name_of
from wsf_bindings.wsdl.markup import IMPORT, XML_SCHEMA

_MOST_ROUNDS = 20
_AMBIGUOUS = "SCHEMAP_NOT_DETERMINISTIC"
_ADVICE = "`validate=False` loads it unchecked"


def compile_schemas(components: Components) -> etree.XMLSchema:
    """Sets aside each definition that cannot be compiled. Raises `XmlError` if that is no help.

    Ambiguous types are loosened in copies, so `components` keeps them as they were written.
    """
    copies = [_prepared(each) for each in (*components.schemas, reparse(XML_SCHEMA))]
    loosener = Loosener(components)
    for _ in range(_MOST_ROUNDS):
        library = _Library(copies)
        try:
            return library.compile()
        except etree.XMLSchemaParseError as error:
            problem = str(error)
            refused = library.refused(error)
        if not refused:
            break
        for node, name, entry in refused:
            if not (entry.type_name == _AMBIGUOUS and loosener.loosen(node)):
                reason = f"{name} does not compile: {quoted(entry.message)}; {_ADVICE}"
                components.set_aside(name, reason)
        copies = [_without(components.broken, each) for each in copies]
    raise XmlError(f"its schemas do not compile: {quoted(problem)}; {_ADVICE}")


def _prepared(original: Element) -> Element:
    schema = detached(original)
    if not (namespace := schema.get("targetNamespace") or None):
        schema.attrib.pop("targetNamespace", None)
    etree.strip_elements(schema, XS.tag("annotation"))  # often misplaced, and never needed
    # Tools write an import of the schema's own namespace for an include, and imports too late.
    imported = dict.fromkeys(
        [XML.uri, *(x.get("namespace") or None for x in children(schema, IMPORT))]
    )
    etree.strip_elements(schema, IMPORT)
    schema[:0] = [
        XS.element("import", namespace=x) for x in imported if x not in (namespace, XS.uri)
    ]
    for element in schema.iterfind(f".//{XS.tag('element')}[@ref]"):
        if resolve_qname(element, element.get("ref", "")) == XS.tag("schema"):
            element.tag = XS.tag("any")
            del element.attrib["ref"]
            element.attrib.update({"namespace": XS.uri, "processContents": "skip"})
    return schema


def _without(broken: dict[Name, str], schema: Element) -> Element:
    for definition in children(schema) if broken else ():
        if name_of(definition, schema) in broken:
            schema.remove(definition)
    return detached(schema) if has_placeholders(schema) else schema


class _Library(etree.Resolver):
    """Serves documents from memory, and an empty one for any other location."""

    def __init__(self, schemas: list[Element]) -> None:
        self._documents: dict[str, Element] = {}
        # libxml2 takes one import for a namespace, so each gets a schema that includes its parts.
        holders: dict[str | None, Element] = {}
        for schema in schemas:
            namespace = schema.get("targetNamespace")
            holder = holders.setdefault(namespace, XS.element("schema", targetNamespace=namespace))
            holder.append(XS.element("include", schemaLocation=self._add(schema)))
        imports = [
            XS.element("import", namespace=namespace, schemaLocation=self._add(holder))
            for namespace, holder in holders.items()
        ]
        self._root = XS.element("schema", *imports, targetNamespace="urn:wsf:all")

    def compile(self) -> etree.XMLSchema:
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        parser.resolvers.add(self)
        return etree.XMLSchema(etree.fromstring(serialize(self._root), parser))

    def refused(self, error: etree.XMLSchemaParseError) -> list[tuple[Element, Name, Any]]:
        """Each element that an error is about, inner ones first, with its global definition."""
        found = {}
        for entry in error.error_log.filter_from_errors():
            schema = self._documents.get(entry.filename or "")
            if schema is None or not entry.path:
                continue
            if len(trail := _follow(entry.path, schema)) > 1:
                name = name_of(trail[1], schema)
                if name.kind:
                    found[trail[-1]] = len(trail), name, entry
        ordered = sorted(found.items(), key=lambda each: -each[1][0])
        return [(node, name, entry) for node, (_, name, entry) in ordered]

    def resolve(self, url: str | None, public_id: str | None, context: Any, /) -> Any:
        schema = self._documents.get(url or "")
        data = b"<none/>" if schema is None else serialize(schema)
        return self.resolve_string(data, context, base_url=url)

    def _add(self, schema: Element) -> str:
        location = f"wsf:{len(self._documents)}"
        self._documents[location] = schema
        return location


def _follow(path: str, root: Element) -> list[Element]:
    """The elements along one of libxml2's paths, which name prefixes and not namespaces."""
    trail = [root]
    for step in path.split("/")[2:]:
        name, _, position = step.removesuffix("]").partition("[")
        test = "*" if name == "*" else "*[name() = $name]"
        found = trail[-1].xpath(f"{test}[$n]", name=name, n=int(position or 1))
        if not found:
            break
        trail += found
    return trail
