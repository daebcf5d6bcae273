"""The multipart reader, on bodies written by hand and by Python's `email` package."""

import base64
import quopri
from email.mime.application import MIMEApplication
from email.mime.multipart import MIMEMultipart

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsf import Limits, XmlError
from wsf.mime.fields import read_extended_parameters
from wsf.mime.multipart import MultipartReader
from wsf.mime.octets import as_base64, whole
from wsf.mime.spool import Spool

ROOT = b"--b\r\nContent-ID: <root>\r\n\r\n<a/>\r\n"


def read(body, step=None, limits=None, **parameters):
    reader = MultipartReader({"boundary": "b"} | parameters, limits or Limits(), Spool())
    for start in range(0, len(body), step or len(body)):
        reader.feed(body[start : start + (step or len(body))])
    reader.finish()
    return reader.root.getvalue(), {name: whole(x._octets) for name, x in reader.parts.items()}


def part(content, fields=b""):
    return ROOT + b"--b\r\nContent-ID: <p>\r\n%b\r\n%b\r\n--b--" % (fields, content)


tricky = st.lists(st.sampled_from([b"\r", b"\n", b"-", b"\r\n-", b"\r\n--", b"a", b"\0", b"="]))


@given(tricky.map(b"".join), st.integers(1, 9))
def test_content_is_the_same_however_it_is_cut_or_encoded(content, step):
    encoded = {
        b"binary": content,
        b"BASE64": base64.encodebytes(content),
        b"quoted-printable": b"=\r\n".join(b"=%02X" % each for each in content),
    }
    for name, text in encoded.items():
        body = part(text, b"Content-Transfer-Encoding: %b\r\n" % name)
        assert read(body, step) == (b"<a/>", {"p": content})


@given(st.lists(st.binary(max_size=9)))
def test_base64_does_not_depend_on_the_chunks(chunks):
    assert b"".join(as_base64(chunks)) == base64.b64encode(b"".join(chunks))


def test_what_the_email_package_writes():
    message = MIMEMultipart("related", boundary="b")
    message.preamble, message.epilogue = "before", "after"
    for name, content in (("root", b"<a/>"), ("p", bytes(range(256)))):
        message.attach(each := MIMEApplication(content))
        each["Content-ID"] = f"<{name}>"
    assert read(message.as_bytes().partition(b"\n\n")[2]) == (b"<a/>", {"p": bytes(range(256))})


@pytest.mark.parametrize("step", [1, None])
@pytest.mark.parametrize(
    ("body", "parts"),
    [
        (b"--b\r\n\r\n<a/>\r\n--b--", {}),
        (b"text\r\n--b \t\r\ncontent-id:\r\n <root>\r\n\r\n<a/>\r\n--b--\r\ntext", {}),
        (ROOT + b"--b\r\nContent-ID: p\r\n\r\n--b--", {"p": b""}),
        (b"--b\n\n<a/>\n--b\nContent-ID: <p>\n\nx\r\n--b--", {"p": b"x\r"}),
        (
            part(quopri.encodestring(b"\xff="), b"Content-Transfer-Encoding: quoted-printable\r\n"),
            {"p": b"\xff="},
        ),
    ],
)
def test_habits(body, parts, step):
    assert read(body, step) == (b"<a/>", parts)


def test_the_root_need_not_be_first():
    assert read(part(b"<p/>"), start="<p>") == (b"<p/>", {"root": b"<a/>"})


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        (part(b"x")[:-3], {}, "cut short"),
        (b"<a/>", {}, "does not have the boundary"),
        (part(b"x"), {"boundary": ""}, "boundary '' is missing"),
        (part(b"x"), {"start": "<q>"}, "lacks its root part 'q'"),
        (b"--b--", {}, "lacks its root part"),
        (part(b"\r\n--bad\r\n"), {}, "holds the boundary"),
        (part(b"x").replace(b"<p>", b"<root>"), {}, "two MIME parts"),
        (part(b"x")[:-2] + b"\r\nContent-ID: <p>\r\n\r\n\r\n--b--", {}, "two MIME parts"),
        (part(b"x", b"Content-Id: <q>\r\n"), {}, "more than one 'Content-ID'"),
        (part(b"x", b"no colon\r\n"), {}, "not a MIME header"),
        (part(b"x", b"A: b\rc\r\n"), {}, "not a MIME header"),
        (part(b"x", b"A: b\r\n" * 2000), {}, "header of a MIME part is over"),
        (bytes(9000) + b"\r\n" + part(b"x"), {}, "before the first boundary is over"),
        (part(b"x") + bytes(9000), {}, "after the last boundary is over"),
        (part(b"x", b"Content-Transfer-Encoding: gzip\r\n"), {}, "'gzip' is not supported"),
        *(
            (part(text, b"Content-Transfer-Encoding: base64\r\n"), {"step": step}, "not the base64")
            for text in (b"QQ", b"QQ==QQ==", b"Q!Q=")
            for step in (1, None)
        ),
        (part(bytes(11)), {"limits": Limits(attachment_bytes=10)}, "attachment_bytes = 10"),
        (part(b""), {"limits": Limits(attachments=0)}, "attachments = 0"),
        (part(bytes(999)), {"start": "p", "limits": Limits(message_bytes=999)}, "message_bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(body, options, cause):
    with pytest.raises(XmlError, match=cause):
        read(body, **options)


def test_parameters():
    value = """A/B; Type=c/d;x="q\\";"; n*1=" b"; n*0*=utf-8''%C3%A4; m*=iso-8859-1'de'%E4"""
    assert read_extended_parameters(value) == (
        "a/b",
        {"type": "c/d", "x": 'q";', "n": "ä b", "m": "ä"},
    )
