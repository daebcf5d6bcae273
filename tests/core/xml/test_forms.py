"""A filled form is what the tree API and C14N would have made."""

import uuid

from hypothesis import example, given, settings
from hypothesis import strategies as st

from wsf.message.messages import new_message_id
from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.forms import Form
from wsf.xml.names import WSA
from wsf.xml.parsing import parse

VALUES = st.text("aZ09#+./:=_-") | st.text("a<>&\"' \t\r\n%{}é]")


def build(text, last, first):
    return WSA.element("Pair", WSA.element("Value", text), z=last, a=first)


@settings(derandomize=True, database=None)
@given(VALUES, VALUES, VALUES)
@example("</wsa:Value><wsa:Forged/>", "", '" b="')
def test_text_stays_text(text, last, first):
    filled = Form(build, 3).fill(text, last, first)
    assert filled == EXCLUSIVE.apply(build(text, last, first))
    root = parse(filled)
    assert ([each.text or "" for each in root], root.attrib) == ([text], {"a": first, "z": last})


def test_a_message_id_is_a_version_4_uuid():
    made = {new_message_id() for _ in range(100)}
    assert len(made) == 100
    assert all(uuid.UUID(each, version=4).urn == each for each in made)
