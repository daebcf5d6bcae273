"""wsf wsdl show, request and call"""

import json
import re
import shlex
import sys
from functools import partial
from pathlib import Path

import pytest
from anyio import to_thread
from lxml import etree

from tests.bindings.wsdl.policies import ends
from tests.cli.program import assert_one_line_error, wsf
from tests.support import bank, circle
from wsf import SecurityPolicy, SendOptions, policy
from wsf_bindings.wsdl import TypedService, Wsdl
from wsf_cli.app import main

pytestmark = pytest.mark.slow

KEYS = ("--key", "shop.p12", "--service-cert", "bank.crt")
CALL = ("call", "bank.wsdl", "Pay", "pay.json")
RECEIPT = {"reference": "P-1001", "booked": "2030-01-31"}
KINDS = """
<xs:element name="kind"><xs:simpleType><xs:restriction base="xs:string">
  <xs:enumeration value="cash"/><xs:enumeration value="card"/>
</xs:restriction></xs:simpleType></xs:element>
<xs:choice>
  <xs:element name="iban" type="xs:string"/><xs:element name="pan" type="xs:long"/>
</xs:choice>
<xs:element name="line" maxOccurs="unbounded"><xs:complexType><xs:simpleContent>
  <xs:extension base="xs:int">
    <xs:attribute name="unit" type="xs:string" use="required"/>
  </xs:extension>
</xs:simpleContent></xs:complexType></xs:element>
<xs:element ref="b:Pay" minOccurs="0"/>
""" + "".join(
    f'<xs:element name="{name}" type="xs:{name}"/>'
    for name in (
        *("boolean", "double", "positiveInteger", "date", "dateTime", "time", "duration"),
        *("gYear", "gMonthDay", "base64Binary", "hexBinary", "QName", "anyURI"),
    )
)


@pytest.fixture
def wsdl(tmp_path, monkeypatch, capsys):
    """Runs `wsf wsdl ...`, in a thread so that a service can answer: (status, out, err)."""
    bank.hand_out(tmp_path)
    bank.write_wsdl(tmp_path / "bank.wsdl")
    (tmp_path / "pay.json").write_text(json.dumps(bank.PAYMENT))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WSF_KEY_PASSWORD", "changeit")
    monkeypatch.delenv("WSF_PASSWORD", raising=False)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["wsf", "wsdl", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return partial(to_thread.run_sync, command)


@pytest.fixture
def serve(servers, wsdl):
    async def start(stated=bank.OWN_POLICY, *, tls=False, provider=None, **options):
        service = bank.service(bank.write_wsdl("bank.wsdl", stated), **options)
        url = await servers.serve(service, provider or circle.wsp(), tls=tls)
        bank.write_wsdl("bank.wsdl", stated, url)
        return service

    return start


async def test_show_lists_operations_and_says_what_to_pass(wsdl):
    status, out, _ = await wsdl("show", "bank.wsdl")
    assert status == 0
    assert "Pay(account, amount, note) -> (reference, booked)" in out
    assert "has the Body encrypted under the service's certificate" in out
    assert "To call it, pass --key and --service-cert." in out
    bank.write_wsdl("bank.wsdl", "")
    assert "states no security policy" in (await wsdl("show", "bank.wsdl"))[1]


@pytest.mark.parametrize("flags", [(), ("--xml",)])
async def test_a_printed_request_of_every_kind_can_be_sent(wsdl, servers, flags):
    text = bank.write_wsdl("bank.wsdl", "").read_text()
    text = text.replace('<xs:element name="note"', f'{KINDS}<xs:element name="note"')
    Path("bank.wsdl").write_text(text.replace('element="b:Receipt"', 'element="b:Pay"'))
    service = TypedService(Wsdl.from_file("bank.wsdl"), mechanisms=[SecurityPolicy()])

    @service.operation("Pay")
    async def echo(request):
        return request.value

    url = await servers.serve(service, circle.wsp())
    _, sample, notes = await wsdl("request", "bank.wsdl", "Pay", *flags)
    assert {"kind is one of cash, card.", "note is optional."} < set(notes.splitlines())
    assert "Give one of iban, pan" in notes
    Path("sample").write_text(sample)
    status, out, err = await wsdl("call", "bank.wsdl", "Pay", "sample", "--address", url)
    assert status == 0, err
    if flags:
        sent, echoed = (
            [x.text for x in etree.XML(each).iter() if not len(x)] for each in (sample, out)
        )
        assert sent == echoed
    else:
        in_numbers = {"gYear": [2000, None], "gMonthDay": [1, 31, None], "pan": None, "Pay": None}
        assert json.loads(out) == json.loads(sample) | in_numbers


async def test_a_call_is_secured_and_saved(wsdl, serve):
    await serve()
    status, out, err = await wsdl(*CALL, *KEYS, "--save", "seen")
    assert (status, json.loads(out)) == (0, RECEIPT)
    assert "signed by CN=wsp" in err
    assert b"EncryptedData" in Path("seen/001-request.xml").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
async def test_json_keeps_its_digits_and_letters(wsdl, serve, encoding):
    service = await serve("", mechanisms=[SecurityPolicy()])
    Path("pay.json").write_text('{"account": "Zoë", "amount": 12345678901234567.10}', encoding)
    assert (await wsdl(*CALL))[0] == 0
    [seen] = service.seen
    assert (seen.value.account, str(seen.value.amount)) == ("Zoë", "12345678901234567.10")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", None])
async def test_a_password_comes_from_a_file_or_a_variable(wsdl, serve, monkeypatch, encoding):
    service = await serve(ends.transport() + ends.password(), tls=True, has_users=True)
    Path("secret").write_text(f"{bank.PASSWORD}\r\n", encoding)
    monkeypatch.setenv("WSF_PASSWORD", "stale" if encoding else bank.PASSWORD)
    flags = ("--password-file", "secret") if encoding else ()
    assert (await wsdl(*CALL, "--username", "alice", "--tls-ca", "bank-ca.pem", *flags))[0] == 0
    assert [each.invoker for each in service.seen] == ["alice"]


async def test_a_terminal_is_asked_for_the_password_of_the_key(wsdl, serve, monkeypatch):
    await serve()
    monkeypatch.delenv("WSF_KEY_PASSWORD")
    status, _, err = await wsdl(*CALL, *KEYS)
    assert (status, "$WSF_KEY_PASSWORD or --key-password-file" in err) == (2, True)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda question, hide_input, err: hide_input and "changeit")
    assert (await wsdl(*CALL, *KEYS))[0] == 0


async def test_advice_names_a_flag_that_works(wsdl, serve):
    weak = circle.provider("wsp", circle.partner("wsc", send=SendOptions(digest="sha1")))
    await serve("", mechanisms=[policy.sign()], provider=weak)
    status, _, err = await wsdl(*CALL, *KEYS)
    assert (status, "pass --allow sha1\n" in err) == (4, True)
    assert (await wsdl(*CALL, *KEYS, "--allow", "sha1"))[0] == 0


async def test_a_fault_says_that_the_mode_was_a_guess(wsdl, serve):
    await serve("", mechanisms=[policy.sign_and_encrypt()])
    status, _, err = await wsdl(*CALL, *KEYS)
    assert (status, "another --policy" in err) == (1, True)
    assert (await wsdl(*CALL, *KEYS, "--policy", "sign-and-encrypt"))[0] == 0


@pytest.mark.parametrize(
    ("request_file", "flags", "cause"),
    [
        (None, (), "pass --key"),
        (None, KEYS[:2], "as --service-cert"),
        (None, ("--username", "alice"), "$WSF_PASSWORD or --password-file"),
        (None, (*KEYS, "--send", "pss"), "NAME=VALUE"),
        (None, (*KEYS, "--connection", "password=x"), "takes no password"),
        (b"", KEYS, "pay.json is empty"),
        (b'{"account": "a",}', KEYS, "as JSON: "),
        (b'{\n"account": "Zo\xeb"}', KEYS, "line 2 is not in UTF-8"),
        (b'{"account": "a", "account": "b"}', KEYS, "'account' is there twice"),
        (b'{"account": "a"}', KEYS, "pay.json does not fit Pay"),
        (b'{"account": "a", "amount": "1,5"}', KEYS, "amount"),
        (b'{"account": "a", "amount": 1, "_timeout": 1}', KEYS, "_timeout"),
        (b"[]", KEYS, "does not fit Pay"),
        (b"<Pay/>", KEYS, "{urn:example:bank}Pay"),
        (b"<Pay>", KEYS, "as XML: "),
    ],
)
async def test_a_mistake_is_named_and_nothing_is_sent(wsdl, serve, request_file, flags, cause):
    service = await serve()
    if request_file is not None:
        Path("pay.json").write_bytes(request_file)
    status, out, err = await wsdl(*CALL, *flags)
    assert (status, out, service.seen) == (2, "", [])
    assert cause in err


async def test_the_commands_of_the_readme_work(wsdl, serve, monkeypatch):
    service = await serve()
    monkeypatch.delenv("WSF_KEY_PASSWORD")
    Path("pay.json").unlink()
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    lines = re.findall(r"^(?:(\w+)=(\S+) )?wsf wsdl ([^>#\n]*)(?:> (\S+))?", readme, re.MULTILINE)
    for variable, value, command, target in lines:
        if variable:
            monkeypatch.setenv(variable, value)
        status, out, err = await wsdl(*shlex.split(command))
        assert status == 0, err
        if target:
            Path(target).write_text(out)
    assert len(service.seen) == 1


@pytest.mark.parametrize(
    "request_words",
    [
        ["amount=21"],
        ["account=a", "amount=21"],
        [json.dumps(bank.PAYMENT)],
        [json.dumps({"note": "long" * 100})],
        ["<Pay><amount>21</amount></Pay>"],
        ["lost.json"],
    ],
)
async def test_a_request_that_is_no_file_is_told_what_is_wanted(wsdl, serve, request_words):
    service = await serve()
    status, out, err = await wsdl(*CALL[:-1], *request_words, *KEYS)
    assert (status, out, service.seen) == (2, "", [])
    assert "JSON or XML file, or as - " in err
    assert "`wsf wsdl request " in err


async def test_a_security_fault_says_once_what_was_used(wsdl, serve):
    await serve()
    Path("bank.crt").write_bytes(circle.key("other").certificate.pem)
    status, _, err = await wsdl(*CALL, *KEYS)
    assert status == 1
    for words in ("encrypted for CN=other", "that --service-cert is", "by CN=wsc", "not signed"):
        assert err.count(words) == 1


async def test_the_port_that_suits_is_named_with_its_flag(wsdl):
    bank.write_wsdl("bank.wsdl", ends.transport() + ends.password(), "https://127.0.0.1:9/")
    bank.add_port("bank.wsdl", "Signed", bank.OWN_POLICY, "https://127.0.0.1:9/")
    status, _, err = await wsdl(*CALL, *KEYS)
    assert (status, "suits Signed: pass that as --port" in err) == (2, True)


def test_wsf_call_points_to_wsf_wsdl_call():
    assert_one_line_error(wsf(*CALL, *KEYS), "use `wsf wsdl call ")
    assert_one_line_error(wsf("call", "--key", "shop.p12"), "use `wsf wsdl call ")
    assert "`wsf wsdl call`" in " ".join(wsf("call", "--help").stdout.split())
