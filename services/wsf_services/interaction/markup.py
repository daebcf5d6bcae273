"""Inquiries and their answers as XML."""

from collections.abc import Mapping

from wsf import ConfigError, Element, XmlError
from wsf.toolkit import (
    Namespace,
    Refusal,
    Status,
    action_of,
    attribute,
    children,
    flag,
    local_name,
    optional_child,
    optional_text,
    whole_number,
)
from wsf_services.interaction.inquiries import Confirm, Inquiry, Question, Select, Text

IS = Namespace("is", "urn:liberty:is:2006-08")
REQUEST_ACTION = action_of(IS, "InteractionRequest")
RESPONSE_ACTION = action_of(IS, "InteractionResponse")
CANCEL = "Cancel"
TIMEOUT = "InteractionTimeout"
TOO_SHORT = "InteractionTimeNotSufficient"

_SCHEMA_ORDER = (Select, Confirm, Text)


def write_inquiry(inquiry: Inquiry, *, in_schema_order: bool = True) -> Element:
    questions = list(inquiry.questions)
    if in_schema_order:
        questions.sort(key=lambda each: _SCHEMA_ORDER.index(type(each)))
    explanation = IS.element("Help", label=inquiry.help) if inquiry.help else None
    return IS.element("Inquiry", explanation, *map(_write_question, questions), title=inquiry.title)


def read_inquiry(element: Element) -> Inquiry:
    """Links to help are left out: a partner's text stays text."""
    tags = (IS.tag(each.__name__) for each in _SCHEMA_ORDER)
    try:
        questions = map(_read_question, element.iterchildren(*tags))
        return Inquiry(_line(element.get("title")), *questions, help=_help_in(element))
    except ConfigError as error:
        raise XmlError(f"Inquiry: {error}") from None


def write_response(status: Status, texts: Mapping[str, str]) -> Element:
    parameters = (IS.element("Parameter", name=name, value=text) for name, text in texts.items())
    return IS.element("InteractionResponse", status.to_element(), *parameters)


def read_parameters(response: Element) -> dict[str, str]:
    parameters = children(response, IS.tag("Parameter"))
    texts = {attribute(each, "name"): each.get("value", "") for each in parameters}
    if len(texts) < len(parameters):
        raise XmlError("it answers one question twice")
    return texts


def _write_question(question: Question) -> Element:
    element = IS.element(
        type(question).__name__,
        IS.element("Hint", question.hint) if question.hint else None,
        IS.element("Label", question.label),
        name=question.name,
    )
    if isinstance(question, Text):
        element.extend([IS.element("Value", question.value)] if question.value else [])
        element.set("minChars", str(question.min_chars))
        element.set("maxChars", str(question.max_chars))
    elif isinstance(question, Select):
        element.extend(IS.element("Item", label=y, value=x) for x, y in question.choices.items())
        element.set("multiple", "true" if question.multiple else "false")
    return element


def _read_question(element: Element) -> Question:
    name, kind = attribute(element, "name"), local_name(element)
    label = _line(optional_text(element, IS.tag("Label"))) or name
    hint = _line(optional_text(element, IS.tag("Hint"))) or _help_in(element)
    if kind == "Confirm":
        return Confirm(name, label, hint=hint)
    if kind == "Select":
        items = {attribute(x, "value"): x.get("label") for x in children(element, IS.tag("Item"))}
        choices = {value: _line(text) or value for value, text in items.items()}
        return Select(name, label, choices, hint=hint, multiple=flag(element, "multiple"))
    if element.get("format"):
        raise Refusal("a Text has a format, which we cannot check", "FormatNotSupported")
    most = whole_number(element, "maxChars") if element.get("maxChars") else Text.max_chars
    return Text(
        name,
        label,
        hint=hint,
        min_chars=whole_number(element, "minChars") if element.get("minChars") else 0,
        max_chars=min(most, Text.max_chars),
        value=_line(optional_text(element, IS.tag("Value"))),
    )


def _help_in(parent: Element) -> str:
    element = optional_child(parent, IS.tag("Help"))
    return "" if element is None else _line(element.text) or _line(element.get("label"))


def _line(text: str | None) -> str:
    return " ".join((text or "").split())
