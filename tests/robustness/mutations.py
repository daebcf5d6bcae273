"""What someone without a key can do to the structure of a message."""

import random
from itertools import product

from tests.robustness.markup import Node, read
from tests.support import wire

ID_NAMES = ("wsu:Id", "Id", "ID", "id", "AssertionID", "xml:id")
_HIDING_PLACES = ("Header", "Security", "Body", "Signature", "KeyInfo", "Assertion")
_WRAPPERS = ("x:Wrapper", "ds:Object", "wsse:Embedded", "wsse:Security", "S:Header", "S:Body")
_ROLES = (
    "urn:test:elsewhere",
    "",
    "http://schemas.xmlsoap.org/soap/actor/next",
    "http://www.w3.org/2003/05/soap-envelope/role/next",
    "http://www.w3.org/2003/05/soap-envelope/role/none",
)


class Mutant:
    """Each step changes `root`. `donors` are other valid messages.

    Seeds count up through the steps, so that a short run has every one, at first alone.
    """

    def __init__(self, message, donors, seed, series=""):
        self.root, self._donors = read(message), donors
        self._random = random.Random(f"{series}{seed}")
        self._choose = self._random.choice
        more = self._choose((0, 0, 1, 1, 2)) if seed >= len(STEPS) else 0
        self.steps = [STEPS[seed % len(STEPS)], *self._random.choices(STEPS, k=more)]
        for step in self.steps:
            if self.root.children:
                step(self)
        self.data = str(self.root).encode()

    def _part(self, root=None):
        """Mostly one that has an ID or is near the top, since those carry the meaning."""
        root = root or self.root
        nodes = list(root.walk())[1:]
        blocks = [each for top in root.children for each in (top, *top.children)]
        return self._choose(self._choose((nodes, blocks, [*filter(_ids, nodes)] or nodes)))

    def _place(self, node):
        nodes = list(self.root.walk())
        likely = [each for each in nodes if each.local_name in _HIDING_PLACES] or nodes
        parent = self._choose(self._choose((nodes, likely, likely)))
        parent.insert(self._random.randint(0, len(parent.content)), node)

    def _wrapped(self, node):
        known = {"S": self.root.declarations().get("xmlns:S"), "x": "urn:test:x"} | wire.NS
        name = self._choose(_WRAPPERS)
        prefix = name.partition(":")[0]
        wrapper = Node(name, {f"xmlns:{prefix}": known[prefix] or "urn:test:x"})
        wrapper.insert(0, node)
        return wrapper

    def _falsify(self, part):
        texts = [each for each in part.walk() if each.content and not each.children]
        chosen = self._choose(texts or [part])
        chosen.content = [self._choose(("forged", "".join(map(str, chosen.content)) + "0"))]

    def move(self):
        part = self._part()
        moved = part.copy()
        part.replace_with()
        self._place(moved)

    def copy(self):
        self._place(self._part().copy())

    def drop(self):
        self._part().replace_with()

    def swap(self):
        one, other = self._part(), self._part()
        copies = one.copy(), other.copy()
        one.replace_with(copies[1])
        if other is not one:
            other.replace_with(copies[0])

    def wrap(self):
        part = self._part()
        part.replace_with(self._wrapped(part.copy()))

    def unwrap(self):
        part = self._part()
        part.replace_with(*(each.copy() for each in part.children))

    def rename(self):
        part, model = self._part(), self._part()
        part.attributes = model.declarations() | part.attributes
        part.name = model.name

    def change_id(self):
        part, model = self._part(), self._part()
        values = [*_ids(model).values(), *_ids(part).values(), "fresh"]
        if self._choose((True, False)):
            _drop_ids(part)
        part.attributes["xmlns:wsu"] = wire.NS["wsu"]
        part.attributes[self._choose(ID_NAMES)] = self._choose(values)

    def redirect_reference(self):
        if references := [each for each in self.root.walk() if "URI" in each.attributes]:
            targets = ["", "#", *(f"#{each}" for each in _ids(self._part()).values())]
            self._choose(references).attributes["URI"] = self._choose(targets)

    def change_actor(self):
        block = self._choose(self.root.children[0].children or [self.root])
        name = self._choose(("S:actor", "S:role", "S:mustUnderstand"))
        values = ("0", "1", "yes") if name == "S:mustUnderstand" else _ROLES
        block.attributes[name] = self._choose(values)

    def insert_comment(self):
        """In the middle of a text, where it could cut a name short."""
        part = self._part()
        part = self._choose([each for each in part.walk() if not each.children])
        text = "".join(part.content)
        middle = 0 if "<" in text or "&" in text else len(text) // 2
        part.content = [text[:middle], "<!--cut-->", text[middle:]]

    def declare_namespace(self):
        part = self._choose((self.root, self._part(), self._part()))
        in_use = self._choose(list(self._part().walk())).declarations()
        name = self._choose(["xmlns", "xmlns:unused", *in_use])
        part.attributes[name] = self._choose(["urn:test:x", *in_use.values()])

    def rebind_prefix(self):
        """Exclusive C14N alone does not cover a prefix that only a value uses."""
        if typed := [each for each in self.root.walk() if "xsi:type" in each.attributes]:
            part = self._choose(typed)
            part.attributes[f"xmlns:{part.attributes['xsi:type'].partition(':')[0]}"] = "urn:test:x"

    def change_text(self):
        self._falsify(self._part())

    def splice_in(self):
        self._place(self._part(read(self._choose(self._donors))).copy())

    def splice_over(self):
        part = self._part(read(self._choose(self._donors)))
        same = [each for each in list(self.root.walk())[1:] if each.name == part.name]
        (self._choose(same) if same else self._part()).replace_with(part.copy())

    def hide(self):
        """The digest still holds, but the receiver no longer finds the part where it looks."""
        part = self._part()
        hidden = self._wrapped(part.copy())
        part.replace_with()
        self._place(hidden)

    def forge(self):
        """Signature wrapping: a false part takes the place of the real one, which is hidden."""
        part = self._part()
        real, false = part.copy(), part.copy()
        self._falsify(false)
        for each in self._choose(([], [false], list(false.walk()), list(false.walk()))):
            _drop_ids(each)
        part.replace_with(false)
        self._place(self._choose((real, self._wrapped(real))))


STEPS = [step for name, step in vars(Mutant).items() if not name.startswith("_")]


def at_random(count, series):
    def mutants(message, donors):
        for seed in range(count):
            mutant = Mutant(message, donors, seed, series)
            yield f"seed {seed}, {[each.__name__ for each in mutant.steps]}", mutant.data

    return mutants


def every_wrapping(message, _donors):
    """Each part with an ID gives way to a false one, and is hidden in each likely place."""
    nodes = list(read(message).walk())
    parts = [number for number, node in enumerate(nodes) if _ids(node)]
    places = [number for number, node in enumerate(nodes) if node.local_name in _HIDING_PLACES]
    for part_number, place_number, is_wrapped in product(parts, places, (False, True)):
        nodes = list(read(message).walk())
        part, place = nodes[part_number], nodes[place_number]
        real, wrapper = part.copy(), Node("x:Wrapper", {"xmlns:x": "urn:test:x"})
        wrapper.insert(0, real)
        for each in part.walk():
            _drop_ids(each)
        next(each for each in part.walk() if not each.children).content.append("0")
        place.insert(len(place.content), wrapper if is_wrapped else real)
        yield f"{part.name} hidden in {place.name}", str(nodes[0]).encode()


def _ids(node):
    return {name: node.attributes[name] for name in ID_NAMES if name in node.attributes}


def _drop_ids(node):
    for name in _ids(node):
        del node.attributes[name]
