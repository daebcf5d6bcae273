"""Makes up schemas for the element t:Doc that mix all the content models."""

from tests.bindings.wsdl.documents import schema_of

_BUILTINS = (
    *("string", "int", "boolean", "decimal", "double", "date", "dateTime", "time", "duration"),
    *("base64Binary", "hexBinary", "token", "anyURI", "QName", "gYear", "gMonth"),
)
_SIMPLE = (*_BUILTINS, "t:Colour", "t:Numbers", "t:Either", "t:Nested")
_DEFAULTS = {"string": "usual", "int": "7", "boolean": "true", "t:Colour": "red"}
_OCCURRENCES = (
    *[""] * 4,
    *['minOccurs="0"'] * 3,
    'minOccurs="0" maxOccurs="unbounded"',
    'maxOccurs="unbounded"',
    'minOccurs="{}" maxOccurs="3"',
)
_WILDCARDS = ("##other", "##any", "##local", "urn:other", "##targetNamespace")
_FIXED_PART = """
<simpleType name="Colour"><restriction base="token">
  <enumeration value="red"/><enumeration value="green"/></restriction></simpleType>
<simpleType name="Numbers"><list itemType="int"/></simpleType>
<simpleType name="Either"><union memberTypes="t:Colour int"/></simpleType>
<simpleType name="Nested"><union memberTypes="t:Either">
  <simpleType><restriction base="date"/></simpleType></union></simpleType>
<complexType name="Empty"/>
<complexType name="Priced"><simpleContent><extension base="decimal">
  <attribute name="currency" type="string"/></extension></simpleContent></complexType>
<complexType name="Shape"><attribute name="label" type="string"/></complexType>
<complexType name="Round"><complexContent><extension base="t:Shape">
  <attribute name="radius" type="int" use="required"/></extension></complexContent></complexType>
<element name="Shape" type="t:Shape"/>
<element name="Ring" type="t:Round" substitutionGroup="t:Shape"/>
<element name="Hoop" substitutionGroup="t:Ring"/>
<element name="Word" type="string" abstract="true"/>
<element name="Noun" type="string" substitutionGroup="t:Word"/>
<element name="Verb" type="token" substitutionGroup="t:Word" nillable="true"/>
"""


def random_schema(random, least=2):
    """Some are ambiguous or otherwise unsound, so compile one before you trust it."""
    return _Maker(random, least).schema()


class _Maker:
    def __init__(self, random, least):
        self.random, self.least = random, least
        self.made, self.declared, self.groups = 0, [], []

    def schema(self):
        types = "".join(self.complex_type(number) for number in range(3))
        root = f'<element name="Doc" type="t:T{self.random.randrange(3)}"/>'
        form = self.random.choice(("qualified", "unqualified"))
        return schema_of(_FIXED_PART + types + "".join(self.groups) + root, form)

    def chance(self, share):
        return self.random.random() < share

    def name(self, prefix):
        self.made += 1
        return f"{prefix}{self.made}"

    def complex_type(self, number):
        is_extension = number and self.chance(0.4)
        if not is_extension and self.chance(0.1):
            members = (self.element(self.random.choice(("", 'minOccurs="0"'))) for _ in range(3))
            content = f"<all>{''.join(members)}</all>"
        else:
            content = self.group(2) if self.chance(0.9) else ""
        content += "".join(self.attribute() for _ in range(self.random.randrange(3)))
        if self.chance(0.1):
            content += '<anyAttribute namespace="##other" processContents="lax"/>'
        if is_extension:
            content = f'<extension base="t:T{number - 1}">{content}</extension>'
            content = f"<complexContent>{content}</complexContent>"
        mixed = 'mixed="true"' if self.chance(0.1) else ""
        return f'<complexType name="T{number}" {mixed}>{content}</complexType>'

    def attribute(self):
        kind = self.random.choice(_SIMPLE)
        rule = self.random.choice(("", 'use="required"', self.default(kind)))
        return f'<attribute name="{self.name("a")}" type="{kind}" {rule}/>'

    def default(self, kind):
        return f'default="{_DEFAULTS[kind]}"' if kind in _DEFAULTS else ""

    def group(self, depth):
        kind, occurrence = self.random.choice(("sequence", "choice")), self.occurrence()
        particles = "".join(self.particle(depth) for _ in range(self.random.randint(1, 3)))
        if self.chance(0.85):
            return f"<{kind} {occurrence}>{particles}</{kind}>"
        name = self.name("G")
        self.groups.append(f'<group name="{name}"><{kind}>{particles}</{kind}></group>')
        return f'<group ref="t:{name}" {occurrence}/>'

    def occurrence(self):
        return self.random.choice(_OCCURRENCES).format(self.least)

    def particle(self, depth):
        if depth and self.chance(0.25):
            return self.group(depth - 1)
        if self.chance(0.08):
            how = self.random.choice(("lax", "skip"))
            namespace = self.random.choice(_WILDCARDS)
            return f'<any namespace="{namespace}" processContents="{how}" {self.occurrence()}/>'
        if self.chance(0.1):
            return f'<element ref="t:{self.random.choice(("Shape", "Word"))}" {self.occurrence()}/>'
        if self.declared and self.chance(0.12):
            return f"<element {self.random.choice(self.declared[-3:])} {self.occurrence()}/>"
        return self.element(self.occurrence())

    def element(self, occurrence):
        nillable = 'nillable="true"' if self.chance(0.2) else ""
        if self.chance(0.15):  # optional, because it may hold itself
            kind = f"t:T{self.random.randrange(3)}"
            return f'<element name="{self.name("e")}" type="{kind}" minOccurs="0" {nillable}/>'
        kind = self.random.choice(
            (*_SIMPLE, *_DEFAULTS, "t:Empty", "t:Priced", "t:Shape", "anyType")
        )
        default = self.default(kind) if self.chance(0.3) else ""
        self.declared.append(f'name="{self.name("e")}" type="{kind}" {nillable} {default}')
        return f"<element {self.declared[-1]} {occurrence}/>"
