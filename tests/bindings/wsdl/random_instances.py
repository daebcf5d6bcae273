"""Makes up elements for a schema. It reads the XSD itself, and shares no code with the product."""

import re
from collections import defaultdict

from lxml import etree

from tests.bindings.wsdl.documents import XS, XSI

_ENC, _WSDL = "http://schemas.xmlsoap.org/soap/encoding/", "http://schemas.xmlsoap.org/wsdl/"
_SAMPLES = {
    "string": ("tea", "", " a < b ", "é\n"),
    "boolean": ("true", "false"),
    "decimal": ("1.5", "0", "12"),
    "double": ("1.5", "0", "INF", "NaN"),
    "float": ("1.5", "-INF"),
    "date": ("2030-01-31", "2030-01-31+02:00", "0987-06-05Z"),
    "dateTime": (
        "2030-01-31T12:00:00Z",
        "2030-01-31T12:00:00.1234567+01:00",
        "2030-01-31T01:02:03",
    ),
    "time": ("12:00:00", "23:59:59-05:00"),
    "duration": ("P1DT2H", "P1Y2M"),
    "base64Binary": ("dGVh", ""),
    "hexBinary": ("0AFF",),
    "anyURI": ("urn:a", "https://example.test/a"),
    "QName": ("o:name", "xs:int"),
    "gYear": ("2030", "-0044Z"),
    "gYearMonth": ("2030-01",),
    "gMonth": ("--05",),
    "gMonthDay": ("--05-01",),
    "gDay": ("---01",),
    "language": ("en",),
    "negativeInteger": ("-1",),
    "nonPositiveInteger": ("0",),
    "positiveInteger": ("1", "2"),
}
_WHOLE = re.compile("int|long|short|byte", re.IGNORECASE)
_CLASSES = {"DIGIT": "5", "SPACE": " ", "WORD": "w", "NOT_SPACE": "s", "NOT_DIGIT": "d"}
_GROUPS = ("sequence", "choice", "all", "group")


class TooDeep(Exception):
    pass


def parts(node, *names):
    return list(node.iterchildren(*(f"{{{XS}}}{each}" for each in names)))


def kind_of(node):
    return etree.QName(node).localname


def schema_around(node):
    return next(node.iterancestors(f"{{{XS}}}schema"))


def name_in(node, attribute, text=None):
    prefix, _, name = (text or node.get(attribute)).rpartition(":")
    uri = (
        "http://www.w3.org/XML/1998/namespace"
        if prefix == "xml"
        else node.nsmap.get(prefix or None)
    )
    return etree.QName(uri or None, name).text


def tag_of(node):
    schema = schema_around(node)
    form = node.get("form") or schema.get(f"{kind_of(node)}FormDefault")
    is_qualified = form == "qualified" or node.getparent() is schema
    return etree.QName(
        schema.get("targetNamespace") if is_qualified else None, node.get("name")
    ).text


class Instances:
    """Most of what it makes is valid. Validate it to be sure."""

    def __init__(self, schemas, random):
        self.random, self.count = random, 0
        self.named, self.heirs = {}, defaultdict(list)
        for node in (each for schema in schemas for each in parts(schema, "*") if each.get("name")):
            kind = "type" if kind_of(node).endswith("Type") else kind_of(node)
            self.named.setdefault((kind, tag_of(node)), node)
            if node.get("substitutionGroup"):
                self.heirs["element", name_in(node, "substitutionGroup")].append(node)
            for extension in node.iterfind(f"{{{XS}}}*/{{{XS}}}extension"):
                self.heirs["type", name_in(extension, "base")].append(node)

    def make(self, declared, tag=None):
        self.budget = 60
        root = etree.Element(tag or declared, nsmap={"o": "urn:other", "xs": XS, "xsi": XSI})
        self.fill(root, self.named["element", declared], 0)
        return root

    def chance(self, share):
        return self.random.random() < share

    def family(self, kind, node):
        found = [node]
        for each in found:
            found += self.heirs[kind, tag_of(each)] if each.get("name") else ()
        return [each for each in found if each.get("abstract") != "true"] or [node]

    def type_of(self, node, attribute="type"):
        """A definition, or the local name of a built-in type."""
        for inner in parts(node, "simpleType", "complexType"):
            return inner
        if node.get(attribute):
            return self.find_type(name_in(node, attribute))
        if node.get("substitutionGroup"):
            return self.type_of(self.named["element", name_in(node, "substitutionGroup")])
        return "anyType"

    def find_type(self, name):
        is_built_in = etree.QName(name).namespace in (XS, _ENC)
        return etree.QName(name).localname if is_built_in else self.named["type", name]

    def fill(self, element, declaration, depth):
        if depth > 25:
            raise TooDeep
        kind, fixed = self.type_of(declaration), declaration.get("fixed")
        is_complex = not isinstance(kind, str) and kind_of(kind) == "complexType"
        if is_complex and depth and (kind.get("abstract") == "true" or self.chance(0.3)):
            declared, kind = kind, self.random.choice(self.family("type", kind))
            if kind is not declared:
                element.set(f"{{{XSI}}}type", etree.QName(tag_of(kind)))
        is_nil = depth and declaration.get("nillable") == "true" and not fixed and self.chance(0.25)
        if is_complex:
            self.attributes(element, kind)
        if is_nil:
            element.set(f"{{{XSI}}}nil", "true")
        elif is_complex:
            self.content(element, kind, depth)
            if kind.get("mixed") == "true" and self.chance(0.7):
                self.mix(element)
        elif kind == "anyType" and depth:
            self.anything(element)
        elif not declaration.get("default") or self.chance(0.6):
            element.text = fixed or self.text(kind)

    def mix(self, element):
        element.text = self.random.choice(("before ", " "))
        for child in element:
            child.tail = self.random.choice((None, " between ", " "))

    def anything(self, element):
        if self.chance(0.4):
            kind = self.random.choice(("int", "date", "string", "boolean"))
            element.set(f"{{{XSI}}}type", etree.QName(XS, kind))
            element.text = self.text(kind)
            return
        element.text = self.random.choice((None, "free"))
        if self.chance(0.3):
            element.set("mood", "o:calm")
        if self.chance(0.4):
            etree.SubElement(element, "{urn:other}inner").tail = self.random.choice((None, "end"))

    def derivation(self, kind):
        """The element that holds a complex type's own parts, and the base that it names."""
        for body in kind.iterfind(f"{{{XS}}}*/{{{XS}}}*[@base]"):
            return body, self.find_type(name_in(body, "base"))
        return kind, "anyType"

    def attributes(self, element, kind):
        body, base = self.derivation(kind) if kind_of(kind) == "complexType" else (kind, "")
        if not isinstance(base, str) and kind_of(base) == "complexType":
            self.attributes(element, base)
        for use in parts(body, "attributeGroup"):
            if (key := ("attributeGroup", name_in(use, "ref"))) in self.named:
                self.attributes(element, self.named[key])
        for use in parts(body, "attribute"):
            node = self.named.get(("attribute", name_in(use, "ref"))) if use.get("ref") else use
            if node is None or use.get(f"{{{_WSDL}}}arrayType"):
                continue
            if use.get("use") == "prohibited":
                element.attrib.pop(tag_of(node), None)
            elif use.get("use") == "required" or self.chance(0.5):
                fixed = use.get("fixed") or node.get("fixed")
                element.set(tag_of(node), fixed or self.text(self.type_of(node)))
        for wildcard in parts(body, "anyAttribute"):
            if wildcard.get("processContents") in ("lax", "skip") and self.chance(0.5):
                element.set("{urn:other}extra", "yes")

    def content(self, element, kind, depth):
        body, base = self.derivation(kind)
        is_simple = isinstance(base, str) or kind_of(base) == "simpleType"
        if parts(kind, "simpleContent") and (is_simple or parts(body, "enumeration")):
            element.text = self.restricted(body, base)
        elif not is_simple and (kind_of(body) == "extension" or parts(kind, "simpleContent")):
            self.content(element, base, depth)
        for particle in parts(body, *_GROUPS):
            self.particle(element, particle, depth)
        for use in body.iterfind(f"*[@{{{_WSDL}}}arrayType]"):
            item = name_in(use, "", use.get(f"{{{_WSDL}}}arrayType").removesuffix("[]"))
            for _ in range(self.random.randrange(3)):
                self.array_item(etree.SubElement(element, "item"), self.find_type(item), depth)

    def array_item(self, element, kind, depth):
        if isinstance(kind, str) or kind_of(kind) == "simpleType":
            element.text = self.text(kind)
        else:
            self.content(element, kind, depth + 1)

    def particle(self, parent, node, depth):
        least, most = int(node.get("minOccurs", 1)), node.get("maxOccurs", "1")
        most = least + 2 if most == "unbounded" else min(int(most), least + 2)
        is_roomy = self.budget > 0 and depth < 6
        for _ in range(self.random.randint(least, most) if is_roomy else least):
            self.once(parent, node, depth)

    def once(self, parent, node, depth):
        kind, inner = kind_of(node), parts(node, "element", "any", *_GROUPS)
        if kind == "element":
            if node.get("ref"):
                head = self.named["element", name_in(node, "ref")]
                node = self.random.choice(self.family("element", head))
            self.child(parent, node, depth)
        elif kind == "any":
            self.wild(parent, node, depth)
        elif kind == "group":
            self.once(parent, parts(self.named[kind, name_in(node, "ref")], *_GROUPS)[0], depth)
        else:
            inner = self.random.sample(inner, len(inner)) if kind != "sequence" else inner
            for each in inner[:1] if kind == "choice" else inner:
                self.particle(parent, each, depth)

    def child(self, parent, declaration, depth):
        self.budget -= 1
        self.fill(etree.SubElement(parent, tag_of(declaration)), declaration, depth + 1)

    def wild(self, parent, node, depth):
        own = schema_around(node).get("targetNamespace")
        word = self.random.choice(node.get("namespace", "##any").split())
        other = self.random.choice(("urn:other", own)) if word == "##any" else "urn:other"
        uri = {"##any": other, "##other": other, "##local": None, "##targetNamespace": own}.get(
            word, word
        )
        known = [
            each
            for (kind, name), each in self.named.items()
            if kind == "element" and etree.QName(name).namespace == uri and not each.get("abstract")
        ]
        if known and depth < 4 and (self.chance(0.6) or not node.get("processContents")):
            self.child(parent, self.random.choice(known), depth + 3)
        else:
            self.anything(etree.SubElement(parent, etree.QName(uri, "stranger")))

    def text(self, kind):
        if isinstance(kind, str):
            self.count += 1
            usual = ("0", "1", "42") if _WHOLE.search(kind) else (f"w{self.count}",)
            return self.random.choice(_SAMPLES.get(kind, usual))
        [how] = parts(kind, "restriction", "list", "union")
        if kind_of(how) == "list":
            item = self.type_of(how, "itemType")
            return " ".join(self.text(item) for _ in range(self.random.randrange(3))).strip()
        if kind_of(how) == "union":
            names = [name_in(how, "", each) for each in how.get("memberTypes", "").split()]
            members = [*map(self.find_type, names), *parts(how, "simpleType")]
            return self.text(self.random.choice(members))
        return self.restricted(how, self.type_of(how, "base"))

    def restricted(self, how, base):
        facets = {kind_of(each): each.get("value") for each in parts(how, "*")}
        if "enumeration" in facets:
            return self.random.choice(parts(how, "enumeration")).get("value")
        if "pattern" in facets:
            pattern = re.sub(r"\\p\{[^}]*\}|\\[ic]", "a", facets["pattern"])
            return self.matching(re._parser.parse(pattern))
        if bound := facets.get("minInclusive") or facets.get("maxInclusive"):
            return bound
        text, least = self.text(base), int(facets.get("length") or facets.get("minLength") or 0)
        return text.ljust(least, "A")[: int(facets.get("length") or facets.get("maxLength") or 99)]

    def matching(self, pattern):
        return "".join(self.piece(str(operator), argument) for operator, argument in pattern)

    def piece(self, operator, argument):
        match operator:
            case "LITERAL":
                return chr(argument)
            case "RANGE":
                return chr(min(argument[0] + 1, argument[1]))
            case "CATEGORY":
                return _CLASSES.get(str(argument).removeprefix("CATEGORY_"), "-")
            case "IN":
                return "x" if str(argument[0][0]) == "NEGATE" else self.matching(argument[:1])
            case "BRANCH":
                return self.matching(self.random.choice(argument[1]))
            case "SUBPATTERN":
                return self.matching(argument[3])
            case "MAX_REPEAT":
                return self.matching(argument[2]) * max(argument[0], min(argument[1], 1))
        return "x"
