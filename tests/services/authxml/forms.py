"""The worked examples of the text in our own data, each with what it must be read as."""

from datetime import UTC, datetime

from tests.services.authxml.federation import DOMAIN, PRINCIPAL, SHOP
from wsf_services.authxml import Principal, Profile, Session, messages
from wsf_services.authxml.entities import Authentication, AuthenticationType, Status

WHEN, THEN = "2030-03-05T09:15:30.000-800", datetime(2030, 3, 5, 17, 15, 30, tzinfo=UTC)
HEADING = messages.Heading(id="7", time=THEN, origin=SHOP, destination=DOMAIN)
ALICE, LOCAL = Principal("alice", DOMAIN), Principal("A_Liddell", SHOP)
SESSION = f'<session id="s1">{PRINCIPAL}</session>'
MAPPED = f'id="A_Liddell" domain="{SHOP}"'
ANSWER = "<request-id>6</request-id><success-code>true</success-code>"
ANSWERED = {"request_id": "6", "success": True}
PUSHED = {"session": Session("s1", ALICE), "realm": SHOP}
LOGIN = f"<authentication><type>password</type><time>{WHEN}</time></authentication>"
EVENT = Authentication(AuthenticationType.PASSWORD, THEN)

EXAMPLES = {
    "a mapped principal that holds one": (
        f"{SESSION}<realm>{SHOP}</realm><resource>https://x.test/a/</resource>"
        f"<mapped-principal>\n<principal {MAPPED}/>\n</mapped-principal>",
        messages.AccessRequest,
        PUSHED | {"resource": "https://x.test/a/", "mapped_principal": LOCAL},
    ),
    "a mapped principal that is one": (
        f"{SESSION}<realm>{SHOP}</realm><mapped-principal {MAPPED}/>",
        messages.AccessRequest,
        PUSHED | {"mapped_principal": LOCAL},
    ),
    "the order of the push model": (
        f'<realm>{SHOP}</realm><resource>Diary</resource><session id="s1">'
        f"{PRINCIPAL[:-2]}><profile><role>a</role><role>b</role></profile></principal></session>",
        messages.AccessRequest,
        PUSHED
        | {
            "resource": "Diary",
            "session": Session("s1", Principal("alice", DOMAIN, Profile(("a", "b")))),
        },
    ),
    "success, and a token on its own line": (
        "<request-id>6</request-id><success>true</success>"
        "<access-token>\n\t\thttps://x.test/in?t=1\n\t</access-token>",
        messages.AccessResponse,
        ANSWERED | {"access_token": "https://x.test/in?t=1"},
    ),
    "indeterminate": (
        ANSWER.replace("true", "indeterminate"),
        messages.AccessResponse,
        ANSWERED | {"success": None},
    ),
    "a session request": (SESSION, messages.SessionRequest, {"session": Session("s1", ALICE)}),
    "a session response": (
        f'{ANSWER}<session id="s1">{PRINCIPAL}<status>active</status>{LOGIN}{LOGIN}'
        f"<touch-time>\n  {WHEN} \n</touch-time></session>",
        messages.SessionResponse,
        ANSWERED
        | {
            "session": Session(
                "s1", ALICE, status=Status.ACTIVE, authentications=(EVENT, EVENT), touch_time=THEN
            )
        },
    ),
    "a principal of a branch": (
        '<principal id="alice/oslo" domain="Tax Office" />',
        messages.PrincipalRequest,
        {"principal": Principal("alice/oslo", "Tax Office")},
    ),
    "a principal response": (
        f'{ANSWER}{PRINCIPAL[:-2]}><profile><role>a</role><field name="given name">Alice</field>'
        "</profile></principal>",
        messages.PrincipalResponse,
        ANSWERED
        | {"principal": Principal("alice", DOMAIN, Profile(("a",), (("given name", "Alice"),)))},
    ),
    "a logout": (
        f'<session id="s1">{PRINCIPAL}<status>logout</status></session>',
        messages.SessionNotification,
        {"session": Session("s1", ALICE, status=Status.LOGOUT)},
    ),
    "a touch, dated like mail": (
        f'<session id="s1">{PRINCIPAL}<touch-time>\n Tue, 5 Mar 2030 09:15:30 PST\n</touch-time>'
        "<touch-resource>\n The diary\n</touch-resource></session>",
        messages.SessionNotification,
        {"session": Session("s1", ALICE, touch_time=THEN, touch_resource="The diary")},
    ),
}
