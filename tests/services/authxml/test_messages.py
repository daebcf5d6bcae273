"""Reading and writing messages."""

from contextlib import suppress
from datetime import UTC

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.services.authxml.federation import DOMAIN, PRINCIPAL, SHOP, written
from tests.services.authxml.forms import (
    ANSWER,
    EXAMPLES,
    HEADING,
    LOGIN,
    MAPPED,
    SESSION,
    THEN,
    WHEN,
)
from wsf import XmlError
from wsf.xml.parsing import parse
from wsf_services.authxml import Extension, Importance, Principal, Profile, Session, messages
from wsf_services.authxml.entities import Authentication, AuthenticationType, Status
from wsf_services.authxml.reading import read_message
from wsf_services.authxml.times import read_time
from wsf_services.authxml.writing import write_message

NAMESPACE = "http://www.authxml.org/authxml/0.3/"


def read(name, content, **heading):
    return read_message(parse(written(name, content, **({"id": "7", "time": WHEN} | heading))))


@pytest.mark.parametrize("namespace", [None, NAMESPACE])
@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_is_read(example, namespace):
    content, kind, parts = EXAMPLES[example]
    assert read(kind.name, content, xmlns=namespace) == kind(heading=HEADING, **parts)


def test_the_schemas_form_is_written():
    touch = f"<touch-resource>r</touch-resource><touch-time>{WHEN}</touch-time>"
    message = read(
        "access-request",
        f'<extension type="t"/><mapped-principal><principal {MAPPED}/></mapped-principal>'
        f'<resource>r</resource><realm>x</realm><session id="s1">{touch}{LOGIN}'
        f"<status>active</status>{PRINCIPAL}</session>",
    )
    time = "2030-03-05T17:15:30.000Z"
    assert write_message(message).decode() == (
        f'<access-request xmlns="{NAMESPACE}" version="0.3" time="{time}" id="7" origin="{SHOP}" '
        f'destination="{DOMAIN}"><session id="s1">{PRINCIPAL}<status>active</status>'
        f"{LOGIN.replace(WHEN, time)}<touch-time>{time}</touch-time>"
        "<touch-resource>r</touch-resource></session><realm>x</realm><resource>r</resource>"
        f'<mapped-principal {MAPPED}/><extension type="t" importance="required"/></access-request>'
    )
    response = read("access-response", "<success>true</success><request-id>6</request-id>")
    assert write_message(response).endswith(f">{ANSWER}</access-response>".encode())


@pytest.mark.parametrize(
    ("extension", "tag"),
    [
        ('<extension type="t" xmlns:c="urn:c">a<c:cart c:n="2">x</c:cart>b', "{urn:c}cart"),
        ('<extension type="t" xmlns="urn:c">a<cart>x</cart>b', "{urn:c}cart"),
        ('<extension type="t">a<cart>x</cart>b', "cart"),
    ],
)
def test_an_extension_keeps_its_content_and_its_namespaces(extension, tag):
    first = read("principal-request", f"{PRINCIPAL}{extension}</extension>")
    for message in (first, read_message(parse(write_message(first)))):
        [found] = message.extensions
        assert (found.type, found.importance, found.text) == ("t", Importance.REQUIRED, "ab")
        assert [(each.tag, each.text) for each in found.elements] == [(tag, "x")]


@pytest.mark.parametrize(
    "text",
    [
        WHEN,
        "2030-03-05T09:15:30-8:00",
        "2030-03-05T09:15:30-0800",
        "2030-03-05T09:15:30-08:00",
        "2030-03-05T22:45:30+530",
        "2030-03-05T17:15:30Z",
        "Tue, 05 Mar 2030 17:15:30 GMT",
        "5 Mar 2030 13:15:30 EDT",
        "5 Mar 2030 17:15:30 -0000",
    ],
)
def test_a_time_is_read(text):
    assert read_time(text) == THEN


@pytest.mark.parametrize(
    "text", ["", "2030-03-05T09:15:30-80", "5 Mar 2030 09:15:30 CET", "31 Feb 2030 09:15:30 PST"]
)
def test_a_time_is_not_guessed(text):
    with pytest.raises(XmlError, match="is not a time"):
        read_time(text)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("hello", "", "not an AuthXML message"),
        ("principal-request", "", "has no principal"),
        ("principal-request", PRINCIPAL * 2, "more than one principal"),
        ("principal-request", '<principal id="alice"/>', "no domain attribute"),
        ("principal-request", f"{PRINCIPAL}<admin/>", "may not hold .*admin"),
        ("principal-request", PRINCIPAL.replace("/>", ' xmlns="urn:x"/>'), "has no principal"),
        ("principal-request", f"{PRINCIPAL}<extension/>", "no type attribute"),
        ("principal-request", f'{PRINCIPAL}<extension type="t" importance="x"/>', "importance is"),
        ("session-request", SESSION.replace("</", "<status>x</status></"), "the status is"),
        (
            "session-request",
            SESSION.replace("</", LOGIN.replace("password", "x") + "</"),
            "type is",
        ),
        ("access-response", f"{ANSWER}<success>false</success>", "more than one success-code"),
        ("access-response", ANSWER.replace("true", "1"), "the success-code is"),
        ("access-request", f"{SESSION}<realm>a<b/></realm>", "text only"),
        (
            "access-request",
            f"{SESSION}<realm>a</realm><mapped-principal {MAPPED}>{PRINCIPAL}</mapped-principal>",
            "mapped-principal may not hold",
        ),
    ],
)
def test_a_wrong_shape_is_named(name, content, cause):
    with pytest.raises(XmlError, match=cause):
        read(name, content)


def few(strategy):
    return st.lists(strategy, max_size=2).map(tuple)


characters = st.characters(exclude_categories=["Cs", "Cc", "Cn"], include_characters="\t\n\r")
words = st.text(characters, min_size=1, max_size=8).map(str.strip).filter(bool)
times = st.datetimes(timezones=st.just(UTC)).map(lambda each: each.replace(microsecond=0))
extensions = few(st.builds(Extension, words, st.tuples(words), st.sampled_from(Importance)))
profiles = st.builds(Profile, few(words), few(st.tuples(words, words)), extensions)
principals = st.builds(Principal, words, words, st.none() | profiles, extensions)
sessions = st.builds(
    Session,
    words,
    principals,
    status=st.none() | st.sampled_from(Status),
    authentications=few(st.builds(Authentication, st.sampled_from(AuthenticationType), times)),
    touch_time=st.none() | times,
    touch_resource=st.none() | words,
    extensions=extensions,
)
headings = st.builds(messages.Heading, id=words, time=times, origin=words, destination=words)
common = {"heading": headings, "extensions": extensions}
answers = common | {"request_id": words, "success": st.none() | st.booleans()}
any_message = st.one_of(
    st.builds(
        messages.AccessRequest,
        **common,
        session=sessions,
        realm=words,
        resource=st.none() | words,
        mapped_principal=st.none() | principals,
    ),
    st.builds(messages.AccessResponse, **answers, access_token=st.none() | words),
    st.builds(messages.SessionRequest, **common, session=sessions),
    st.builds(messages.SessionResponse, **answers, session=st.none() | sessions),
    st.builds(messages.PrincipalRequest, **common, principal=principals),
    st.builds(messages.PrincipalResponse, **answers, principal=st.none() | principals),
    st.builds(messages.SessionNotification, **common, session=sessions),
)


@given(any_message)
def test_what_is_written_is_read_back(message):
    assert read_message(parse(write_message(message))) == message


@settings(max_examples=200)
@given(st.sampled_from(list(EXAMPLES.values())), st.data())
def test_a_mutant_is_refused_or_read_the_same_after_writing(example, data):
    content, kind, _ = example
    root = parse(written(kind.name, content, id="7", time=WHEN))
    element = data.draw(st.sampled_from(list(root.iter())))
    other = data.draw(st.sampled_from(list(root.iter())))
    value = data.draw(words | st.sampled_from(["", "9999-12-31T23:59:59-800", "logout", WHEN]))
    match data.draw(st.sampled_from(["rename", "copy", "text", "attribute", "empty"])):
        case "rename":
            element.tag = other.tag
        case "copy":
            element.append(etree.fromstring(etree.tostring(other, with_tail=False)))
        case "text":
            element.text = value
        case "attribute":
            element.set(data.draw(st.sampled_from([*element.keys(), "id"])), value)
        case "empty":
            element.clear()
    message = None
    with suppress(XmlError):
        message = read_message(root)
    if message is not None:
        assert read_message(parse(write_message(message))) == message
