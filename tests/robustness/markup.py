"""A tree that keeps names as they were written. lxml rewrites prefixes when an element moves."""

from dataclasses import dataclass, field
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr


@dataclass(eq=False)
class Node:
    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    content: list["Node | str"] = field(default_factory=list)
    """A string is markup: text is escaped already."""
    parent: "Node | None" = field(default=None, repr=False)

    @property
    def local_name(self):
        return self.name.rpartition(":")[2]

    @property
    def children(self):
        return [each for each in self.content if isinstance(each, Node)]

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def declarations(self):
        """The xmlns attributes in scope."""
        own = {name: uri for name, uri in self.attributes.items() if name.startswith("xmlns")}
        return self.parent.declarations() | own if self.parent else own

    def copy(self):
        """With every namespace that it inherits, so that its digest holds wherever it goes."""
        copy = read(str(self))
        copy.attributes = self.declarations() | self.attributes
        return copy

    def insert(self, position, node):
        node.parent = self
        self.content.insert(position, node)

    def replace_with(self, *nodes):
        position = self.parent.content.index(self)
        del self.parent.content[position]
        for node in reversed(nodes):
            self.parent.insert(position, node)

    def __str__(self):
        attributes = "".join(f" {name}={quoteattr(text)}" for name, text in self.attributes.items())
        return f"<{self.name}{attributes}>{''.join(map(str, self.content))}</{self.name}>"


def read(xml):
    open_nodes, parser = [Node("")], expat.ParserCreate()

    def start(name, attributes):
        parent = open_nodes[-1]
        open_nodes.append(Node(name, attributes))
        parent.insert(len(parent.content), open_nodes[-1])

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_nodes.pop()
    parser.CharacterDataHandler = lambda text: open_nodes[-1].content.append(escape(text))
    parser.CommentHandler = lambda text: open_nodes[-1].content.append(f"<!--{text}-->")
    parser.Parse(xml, True)
    [root] = open_nodes[0].children
    root.parent = None
    return root
