"""The ready policies, in code and in wsf.toml, and in words."""

from dataclasses import replace

import pytest

from tests.support import circle
from tests.support.policies import SECRET, PolicyRig, generated
from wsf import ConfigError, Fault, Provider, policy
from wsf.policy import Algorithms, Parts, XPath

ADJUSTED = [
    policy.password_over_tls(password="digest", timestamp=False),
    policy.certificate_over_tls(signed=Parts(body=True), key_reference="thumbprint"),
    policy.sign(
        signed=Parts(body=True, headers="all", attachments="content"),
        algorithms=Algorithms(pss=True),
    ),
    policy.sign(timestamp=False, password="text", tls=True, signed_replies=False),
    policy.sign_and_encrypt(encrypted=Parts(elements=(SECRET,)), algorithms="Basic128GCM"),
    policy.sign_and_encrypt(password="text", encrypt_before_signing=True, encrypt_signature=True),
]


@pytest.mark.parametrize("adjusted", ADJUSTED, ids=lambda each: each.name)
async def test_an_adjusted_policy_admits_its_own_and_no_bare_request(adjusted, caplog):
    rig = PolicyRig(caplog, adjusted)
    with pytest.raises(Fault):
        await rig.call(replace(adjusted, request=policy.Protection()))
    assert not rig.requests
    await rig.call(adjusted)
    assert rig.requests[0].invoker in ("alice", circle.WSC)


@pytest.mark.parametrize(
    ("served", "sent", "cause"),
    [
        (policy.password_over_tls(), policy.password_over_tls(timestamp=False), "no Timestamp"),
        (policy.password_over_tls(), policy.password_over_tls(password="none"), "Password"),
        (policy.password_over_tls(), policy.password_over_tls(password="digest"), "as text"),
        (policy.certificate_over_tls(), policy.certificate_over_tls(signed=Parts()), "['To']"),
        (policy.sign(), policy.sign(timestamp=False), "no Timestamp"),
        (policy.sign(), policy.sign(signed=Parts(body=True)), "does not cover the headers"),
        (policy.sign(), policy.sign(algorithms="Basic256"), "SHA-1"),
        (policy.sign(password="digest"), policy.sign(), "requires a UsernameToken"),
        (policy.sign_and_encrypt(), policy.sign(), "Body to be encrypted"),
    ],
)
async def test_a_request_that_lacks_one_protection_is_refused(served, sent, cause, caplog):
    rig = PolicyRig(caplog, served)
    with pytest.raises(Fault):
        await rig.call(sent)
    assert not rig.requests
    assert cause in caplog.text


async def test_a_service_takes_all_the_ready_policies_at_once(caplog):
    signing = policy.sign_and_encrypt(tls=True), policy.sign(tls=True)
    accepted = *signing, policy.certificate_over_tls(), policy.password_over_tls()
    rig = PolicyRig(caplog, *accepted)
    for each in accepted:
        await rig.call(each)
        assert rig.requests[-1].mechanism == each.name


async def test_a_caller_with_a_password_takes_a_reply_with_no_timestamp(caplog):
    ready = policy.password_over_tls()
    rig = PolicyRig(caplog, replace(ready, request=replace(ready.request, is_minimum=False)))
    assert (await rig.call(ready))._message.security.timestamp is None


def read(folder, text):
    (folder / "wsf.toml").write_text(f'[provider]\nid = "urn:us"\n[policy.bank]\n{text}')
    return policy.from_config(folder / "wsf.toml", "bank")


def test_a_policy_in_the_configuration_is_the_one_in_code(tmp_path):
    written = """
        mode = "sign-and-encrypt"
        signed = { body = true, headers = "all", attachments = "content" }
        encrypted = { headers = ["{urn:t}T"], contents = "//t:pin", namespaces = { t = "urn:t" } }
        algorithms = { cipher = "aes128-gcm", pss = true }
        key_reference = "thumbprint"
        timestamp = false
    """
    expected = policy.sign_and_encrypt(
        signed=Parts(body=True, headers="all", attachments="content"),
        encrypted=Parts(headers=("{urn:t}T",), contents=(XPath("//t:pin", {"t": "urn:t"}),)),
        algorithms=Algorithms(cipher="aes128-gcm", pss=True),
        key_reference="thumbprint",
        timestamp=False,
    )
    assert read(tmp_path, written) == replace(expected, name="urn:wsf:policy:bank")
    assert Provider.from_config(tmp_path / "wsf.toml").id == "urn:us"
    named = read(tmp_path, 'mode = "sign"\nalgorithms = "Basic128"')
    assert named.request.algorithms == Algorithms(digest="sha1", cipher="aes128-cbc")
    with pytest.raises(ConfigError, match=r"there is no \[policy.shop\]; the file has bank"):
        policy.from_config(tmp_path / "wsf.toml", "shop")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "mode: choose from password-over-tls"),
        ('mode = "sign"\ntimestmap = true', "did you mean timestamp"),
        ('mode = "password-over-tls"\nencrypted = { body = true }', "encrypted: unknown key"),
        ('mode = "sign"\ntimestamp = "no"', "timestamp: must be true or false"),
        ('mode = "sign"\npassword = "hunter2"', "password: choose from text, digest, none$"),
        ('mode = "sign"\npassword = "text"', "password: as text it needs `tls`"),
        ('mode = "sign"\nalgorithms = "Basic512"', "'Basic512' is no suite"),
        ('mode = "sign"\nalgorithms = "Basic 256"', "'Basic 256' is no suite"),
        ('mode = "sign"\nalgorithms = { digest = "md5" }', "digest: choose from"),
        ('mode = "sign"\nsigned = { headers = "To" }', r"write 'To' as \{namespace\}name"),
        ('mode = "sign"\nsigned = { elements = "//x:y" }', "the XPath '//x:y' is wrong"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(text, problem, tmp_path):
    with pytest.raises(ConfigError, match=rf"wsf.toml: \[policy\] \[bank\].*{problem}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "make",
    [
        lambda: policy.sign(key_reference="serial"),
        lambda: policy.sign(service_reference="serial"),
        lambda: policy.certificate_over_tls(key_reference="serial"),
        lambda: policy.password_over_tls(password="hunter2"),
        lambda: policy.sign_and_encrypt(password="hunter2"),
    ],
)
def test_a_mistake_in_code_is_refused_at_once(make):
    with pytest.raises(ConfigError, match="choose from") as caught:
        make()
    assert "hunter2" not in str(caught.value)


def test_a_policy_in_words():
    ready = policy.sign_and_encrypt(signed=Parts(body=True), password="digest", tls=True)
    assert policy.in_words(ready).splitlines()[:8] == [
        "The connection uses TLS.",
        "A request:",
        "- has a Timestamp",
        "- carries a user name and a password digest, which is signed and is encrypted",
        "- is signed with the caller's certificate (included), over the Body and the Timestamp",
        "- has the Body encrypted under the service's certificate (named by issuer and serial "
        "number), after signing",
        "- uses sha256 for digests, and sha256 for signatures",
        "- uses aes256-cbc for content, and rsa-oaep for keys",
    ]


def test_policies_that_differ_are_described_differently():
    assert len(
        {
            policy.in_words(generated(seed))
            for seed in range(60)
            if generated(seed).request.is_signed
        }
    ) == sum(generated(seed).request.is_signed for seed in range(60))
