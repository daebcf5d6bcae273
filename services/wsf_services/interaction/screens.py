"""The page's HTML. It is built as a tree, so text stays text, and it has no script."""

import hashlib
from collections.abc import Mapping
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from lxml import etree
from lxml.builder import E

from wsf import Element
from wsf.toolkit import base64_text
from wsf_services.interaction.inquiries import Confirm, Question, Select, Text, is_line
from wsf_services.interaction.visits import SECRET_FIELD, Visit

BUTTON = "button"
SEND = "send"

_STYLE = """
:root { color-scheme: light dark; font: 1.1rem/1.5 system-ui, sans-serif }
main { max-width: 34rem; margin: 3rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.2 }
label, small, strong { display: block }
fieldset, form div { margin: 1.2rem 0; padding: 0; border: 0 }
legend { padding: 0 }
input, button { font: inherit }
input[type=text], input[type=password] { width: 100%; padding: .4rem; box-sizing: border-box }
label input { width: 1.1rem; height: 1.1rem; margin: 0 .5rem 0 0; vertical-align: -.15rem }
button { min-width: 7rem; margin: 0 .8rem .8rem 0; padding: .5rem 1rem }
strong { color: light-dark(#b00020, #ff9c9c) }
"""
_STYLE_HASH = base64_text(hashlib.sha256(_STYLE.encode()).digest())
_HEADERS = {
    # No form-action: browsers would apply it to the caller's own redirects after the return.
    "Content-Security-Policy": f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    # A site that opened us in a window could otherwise swap the page under her click.
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    # With no-referrer, browsers would send our own form with the Origin "null".
    "Referrer-Policy": "same-origin",
}


def field_of(question: Question) -> str:
    """No question's name can then be that of a field of ours."""
    return f"answer.{question.name}"


def password_form(visit: Visit, problem: str = "") -> web.Response:
    """It shows nothing of the question, since the caller can fetch it too."""
    box = E.input(type="password", name="password", id="password", required="")
    box.set("autocomplete", "current-password")
    label = E.label(f"Your password at {visit.provider.id}", {"for": "password"})
    field = E.div(label, *_notes(box, "", problem), box)
    form = E.form(field, E.button("Continue"), method="post")
    return _page(403 if problem else 200, "Confirm that it is you", _who_asks(visit), form)


def question_form(visit: Visit, problems: Mapping[str, str] | None = None) -> web.Response:
    inquiry = visit.pending.inquiry
    first, *others = inquiry.questions
    if isinstance(first, Confirm) and not others:
        fields = [E.p(first.label), *_paragraphs(first.hint), _hidden(field_of(first), "true")]
        send, cancel = "Yes", "No"
    else:
        fields = [_field(each, visit, problems) for each in inquiry.questions]
        send, cancel = "Send", "Cancel"
    form = E.form(
        *fields,
        _hidden(SECRET_FIELD, visit.pending.secret),
        E.button(send, name=BUTTON, value=SEND),
        E.button(cancel, name=BUTTON, value="cancel", formnovalidate=""),
        method="post",
    )
    back = E.p(E.small(f"You will then go back to {urlsplit(visit.return_to).hostname}."))
    content = _who_asks(visit), *_paragraphs(inquiry.help), form, back
    return _page(400 if problems else 200, inquiry.title or "A question for you", *content)


def notice(status: int, advice: str, reference: str) -> web.Response:
    return _page(status, "You cannot go on", E.p(advice), E.p(E.small(f"Reference: {reference}")))


def redirect(url: str) -> web.Response:
    return web.Response(status=303, headers={**_HEADERS, hdrs.LOCATION: url})


def _page(status: int, title: str, *content: Element) -> web.Response:
    viewport = E.meta(name="viewport", content="width=device-width, initial-scale=1")
    head = E.head(E.meta(charset="utf-8"), viewport, E.title(title), E.style(_STYLE))
    root = E.html(head, E.body(E.main(E.h1(title), *content)), lang="en")
    text = etree.tostring(root, method="html", encoding="unicode", doctype="<!DOCTYPE html>")
    return web.Response(status=status, text=text, content_type="text/html", headers=_HEADERS)


def _who_asks(visit: Visit) -> Element:
    return E.p(E.b(visit.pending.caller), " has made a request that needs your answer.")


def _field(question: Question, visit: Visit, problems: Mapping[str, str] | None) -> Element:
    name, problem = field_of(question), (problems or {}).get(question.name, "")
    given = visit.field(name) if problems else None
    if isinstance(question, Text):
        value = given if given is not None and is_line(given) else question.value
        box = E.input(type="text", name=name, id=name, value=value)
        box.set("maxlength", str(question.max_chars))
        if question.min_chars:
            box.attrib.update({"required": "", "minlength": str(question.min_chars)})
        label = E.label(question.label, {"for": name})
        return E.div(label, *_notes(box, question.hint, problem), box)
    chosen = (given or "").split()
    if isinstance(question, Select):
        kind = "checkbox" if question.multiple else "radio"
        group = E.fieldset(E.legend(question.label), id=name)
        group.extend(_notes(group, question.hint, problem))
        group.extend(E.label(_box(kind, name, x, chosen), y) for x, y in question.choices.items())
        return group
    box = _box("checkbox", name, "true", chosen)
    box.set("id", name)
    return E.div(E.label(box, question.label), *_notes(box, question.hint, problem))


def _notes(control: Element, hint: str, problem: str) -> list[Element]:
    """The hint and the problem, tied to the control so that a screen reader says them with it."""
    notes = [E.small(hint, id=f"hint.{control.get('id')}")] if hint else []
    if problem:
        notes.append(E.strong(problem, id=f"problem.{control.get('id')}", role="alert"))
        control.set("aria-invalid", "true")
    if notes:
        control.set("aria-describedby", " ".join(each.get("id", "") for each in notes))
    return notes


def _box(kind: str, name: str, value: str, chosen: list[str]) -> Element:
    state = {"checked": ""} if value in chosen else {}
    return E.input(state, type=kind, name=name, value=value)


def _hidden(name: str, value: str) -> Element:
    return E.input(type="hidden", name=name, value=value)


def _paragraphs(text: str) -> list[Element]:
    return [E.p(text)] if text else []
