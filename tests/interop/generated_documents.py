"""Awkward documents, written as text from a seeded `Random`."""

from typing import NamedTuple

DS = "http://www.w3.org/2000/09/xmldsig#"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
HERE = "<?signature?>"

PREFIXES = ["a", "b", "é"]
URIS = ["urn:one", "urn:two", "http://example.test/?x=1"]
CHARACTERS = ["x", " ", "\t", "\n", "\r", "\r\n", "&#13;", "&#10;", "&#9;", "&amp;", "&lt;", ">"]
CHARACTERS += ["&quot;", "'", "é", "&#xE9;", "\u0085", "\u2028", "\U0001f512"]
MARKUP = ["<!-- a comment -->", "<![CDATA[<&>\r]]>", "<![CDATA[]]>", "<?target  data ?>", "<?t?>"]
INHERITED = ['xml:lang="da"', 'xml:lang=""', 'xml:space="preserve"', 'xml:base="http://e.test/a/"']


class Form(NamedTuple):
    algorithm: str
    prefixes: str = ""

    def write(self, tag):
        listed = f'<c:InclusiveNamespaces xmlns:c="{EXCLUSIVE}" PrefixList="{self.prefixes}"/>'
        content = listed if self.prefixes else ""
        return f'<ds:{tag} Algorithm="{self.algorithm}">{content}</ds:{tag}>'


def text(random, pieces):
    return "".join(random.choices(pieces, k=random.randint(0, 4)))


def element(random, scope, content, extra=""):
    """`content` makes what the element holds, given the prefixes that are then in scope."""
    declared = random.sample(PREFIXES, random.randint(0, 2))
    scope = sorted({*scope, *declared})
    attributes = [f'xmlns:{prefix}="{random.choice(URIS)}"' for prefix in declared]

    def name(local):
        return random.choice([local, *(f"{prefix}:{local}" for prefix in scope)])

    if random.random() < 0.4:
        attributes.append(f'xmlns="{random.choice(["", *URIS])}"')
    if random.random() < 0.4:
        attributes.append(random.choice(INHERITED))
    if random.random() < 0.3:
        attributes.append(f'xmlns:xsi="{XSI}" xsi:type="{name("T")}"')
    for local in random.sample("kZå", random.randint(0, 3)):
        attributes.append(f'{name(local)}="{text(random, CHARACTERS)}"')
    random.shuffle(attributes)
    tag = name(random.choice("eø"))
    return f"<{tag} {' '.join(attributes)}{extra}>{content(scope)}</{tag}>"


def document(random, *, enveloped):
    """A target two levels down, with a place for the signature inside it or outside."""

    def mixed(scope, depth=2):
        parts = [text(random, CHARACTERS + MARKUP)]
        for _ in range(random.randint(0, depth)):
            parts.append(element(random, scope, lambda inner: mixed(inner, depth - 1)))
            parts.append(text(random, CHARACTERS + MARKUP))
        return "".join(parts)

    def place(scope):
        return mixed(scope, 1) + HERE + mixed(scope, 1)

    def target(scope):
        if not enveloped:
            return element(random, scope, mixed, ' Id="target"') + element(random, scope, place)
        content = random.choice([place, lambda inner: element(random, inner, place)])
        return element(random, scope, content, ' Id="target"')

    return element(random, [], lambda scope: element(random, scope, target), ' role="root"')


def form(random):
    listed = " ".join(random.sample([*PREFIXES, "xsi", "#default", "absent"], random.randint(1, 4)))
    forms = [Form(INCLUSIVE), Form(EXCLUSIVE), Form(EXCLUSIVE, listed)]
    return random.choice(forms)


def template(random):
    enveloped = random.random() < 0.5
    transforms = Form(f"{DS}enveloped-signature").write("Transform") if enveloped else ""
    if random.random() < 0.9:
        transforms += form(random).write("Transform")
    transforms = transforms and f"<ds:Transforms>{transforms}</ds:Transforms>"
    signature = (
        f'<ds:Signature xmlns:ds="{DS}"><ds:SignedInfo>'
        f"{form(random).write('CanonicalizationMethod')}"
        '<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>'
        f'<ds:Reference URI="#target">{transforms}'
        '<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>'
        "<ds:DigestValue></ds:DigestValue></ds:Reference></ds:SignedInfo>"
        "<ds:SignatureValue></ds:SignatureValue></ds:Signature>"
    )
    return document(random, enveloped=enveloped).replace(HERE, signature)
