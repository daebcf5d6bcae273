import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.services.authority.exchange import BOOKS, FINANCE, OPS, POLICY
from wsf import ConfigError
from wsf.saml import Action
from wsf_services.enforcement.paths import plain_path
from wsf_services.policy import GHPP, RIGHTS, RWEDC, RWEDC_NEGATION, UNIX, Access, Policy, Rule
from wsf_services.policy.resources import AmbiguousResource, normalize, segments_of, write_path

READ = Action("Read", RWEDC)
SITE = Policy([Rule("https://s.test", permit="R"), Rule("https://s.test/a/admin/", deny="R")])


async def decision(policy, resource, action=READ, rights=(), name=None):
    access = Access(resource=resource, action=action, name=name, attributes={RIGHTS: rights})
    return (await policy(access)).value


@pytest.mark.parametrize(
    ("rights", "namespace", "action", "expected"),
    [
        ((FINANCE,), RWEDC, "Delete", "Permit"),
        ((FINANCE,), RWEDC, "Control", "Indeterminate"),
        ((FINANCE, OPS), RWEDC, "Delete", "Deny"),
        ((FINANCE, OPS), RWEDC, "Write", "Permit"),
        ((OPS,), RWEDC, "Read", "Permit"),
        ((OPS,), RWEDC, "Execute", "Deny"),
        ((), RWEDC, "Read", "Indeterminate"),
        ((OPS,), RWEDC, "~Delete", "Indeterminate"),
        ((OPS,), RWEDC_NEGATION, "~Delete", "Permit"),
        ((OPS,), RWEDC_NEGATION, "~Read", "Deny"),
        ((OPS,), RWEDC_NEGATION, "~Write", "Indeterminate"),
        ((OPS,), RWEDC_NEGATION, "Read", "Permit"),
        ((OPS,), GHPP, "HEAD", "Permit"),
        ((OPS,), GHPP, "POST", "Indeterminate"),
        ((FINANCE,), GHPP, "PUT", "Permit"),
        ((OPS,), UNIX, "0444", "Permit"),
        ((OPS,), UNIX, "0644", "Indeterminate"),
        ((OPS,), UNIX, "0401", "Deny"),
        ((FINANCE,), UNIX, "0754", "Permit"),
        ((FINANCE,), UNIX, "4754", "Indeterminate"),
        ((FINANCE,), UNIX, "0000", "Indeterminate"),
        ((FINANCE,), UNIX, "0999", "Indeterminate"),
        ((FINANCE,), "urn:other", "Read", "Indeterminate"),
    ],
)
async def test_the_access_list_of_section_2_4_4(rights, namespace, action, expected):
    assert await decision(POLICY, f"{BOOKS}/q1", Action(action, namespace), rights) == expected


@pytest.mark.parametrize(
    ("resource", "expected"),
    [
        ("https://s.test/a/administrator", "Permit"),
        ("https://s.test/a/admin/../b", "Permit"),
        ("https://s.test/a/%2561dmin", "Permit"),
        ("https://s.test/a/admin", "Deny"),
        ("https://s.test/a/admin?x=/", "Deny"),
        ("HTTPS://S.Test.:443/a/%61dmin/x", "Deny"),
        ("https://s.test//a///admin", "Deny"),
        ("https://s.test/b/%2e%2E/a/./admin", "Deny"),
        ("https://s.test/../../a/admin", "Deny"),
        ("https://s.test/a/b;jsessionid=1", "Permit"),
        ("https://s.test/a/admin;jsessionid=1", "Deny"),
        ("https://s.test/a;x/;/admin/users", "Deny"),
        *(
            (each, "Indeterminate")
            for each in (
                *("https://s.test/a%2Fadmin", "https://s.test/a\\admin", "https://s.test/%ff"),
                *("https://s.test/a/x//../admin", "https://s.test/a/admin%00", "https://s.test/%"),
                *("https://s.test/b/..;/a/admin", "https://s.test/a/x/;/../../admin"),
                *("https://s.test.evil.test/", "https://s.test:8443/", "http://s.test/"),
                *("https://s.test@evil.test/", "https://s.test/a/ad\tmin", "https://[/"),
            )
        ),
    ],
)
async def test_spellings_and_boundaries(resource, expected):
    assert await decision(SITE, resource) == expected


async def test_a_rule_for_a_name_and_for_a_urn():
    policy = Policy([Rule("URN:x:a", permit="R", name="alice")])
    assert await decision(policy, "urn:x:a", name="alice") == "Permit"
    assert await decision(policy, "urn:x:a/b", name="alice") == "Indeterminate"
    assert await decision(policy, "urn:x:a", name="bob") == "Indeterminate"


@pytest.mark.parametrize(
    ("resource", "letters"),
    [("/finance", "R"), (f"{BOOKS}/*", "R"), (f"{BOOKS}?a", "R"), (BOOKS, ""), (BOOKS, "Read")],
)
def test_a_rule_that_would_not_do_what_it_seems_to(resource, letters):
    with pytest.raises(ConfigError, match="the rule for"):
        Rule(resource, deny=letters)


pieces = st.sampled_from(
    ["/", "/", ".", "..", "%2e", "%2F", "%25", "%", "a", "%61", "é", "\\", ";"]
)
paths = st.lists(pieces, max_size=8).map(lambda each: "/" + "".join(each))


@given(paths)
def test_normalizing_twice_changes_nothing(path):
    try:
        once = normalize(f"https://s.test{path}")
    except AmbiguousResource:
        return
    assert normalize(once) == once


@given(paths)
def test_the_guard_and_the_policy_spell_a_path_alike(path):
    try:
        plain = plain_path(path)
    except AmbiguousResource:
        return
    assert plain == write_path(segments_of(path))
    assert normalize(f"https://s.test{path}") == f"https://s.test{plain}"
