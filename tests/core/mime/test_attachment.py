"""The sources of an attachment, and the spool."""

import io
import os

import pytest

from tests.support.attachments import BLOB, LARGE
from wsf import Attachment, ConfigError, ContentLost
from wsf.mime.spool import MEMORY_BYTES, Disk, NoRoom, Spool


async def pieces(data, *, breaks=False):
    for start in range(0, len(data), 100_000):
        yield data[start : start + 100_000]
    if breaks:
        raise OSError("the source failed")


@pytest.mark.parametrize("data", [b"", BLOB, LARGE], ids=len)
async def test_every_source_can_be_read_again_and_again(tmp_path, data):
    (path := tmp_path / "source").write_bytes(data)
    (file := io.BytesIO(b"skipped" + data)).seek(7)
    for source in (data, bytearray(data), path, file, pieces(data), Attachment(pieces(data))):
        attachment = Attachment(source)
        assert await attachment.read() == data
        assert b"".join([chunk async for chunk in attachment]) == data
        await attachment.save(tmp_path / "copy")
        assert ((tmp_path / "copy").read_bytes(), attachment.size) == (data, len(data))


async def test_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, BLOB)
    os.close(writing)
    with open(reading, "rb") as file:
        assert await Attachment(file).read() == BLOB


async def test_half_a_stream_never_passes_for_the_whole():
    attachment = Attachment(pieces(LARGE, breaks=True))
    with pytest.raises(OSError, match="the source failed"):
        await attachment.read()
    with pytest.raises(ContentLost, match="broke off"):
        await attachment.read()


async def test_a_failed_save_leaves_the_old_file(tmp_path):
    (source := tmp_path / "source").write_bytes(BLOB)
    (target := tmp_path / "target").write_bytes(b"old")
    attachment = Attachment(source)
    source.write_bytes(b"shorter")
    with pytest.raises(ContentLost, match="has changed"):
        await attachment.save(target)
    assert (target.read_bytes(), len(list(tmp_path.iterdir()))) == (b"old", 2)


@pytest.mark.parametrize("name", ["a.pdf", 'Grüße; "x".pdf', "a\r\nX: b"])
def test_file_names(name):
    assert Attachment(b"", filename=name).filename == name


def test_mistakes(tmp_path):
    for source in ("a.pdf", io.StringIO(), 3):
        with pytest.raises(TypeError, match=r"pathlib\.Path"):
            Attachment(source)
    with pytest.raises(FileNotFoundError):
        Attachment(tmp_path / "absent")
    with pytest.raises(ConfigError, match="not a regular file"):
        Attachment(tmp_path)
    with pytest.raises(ConfigError, match="cannot be a MIME header"):
        Attachment(b"", "text/plain\r\nX: y")
    with pytest.raises(ConfigError, match="leave it out"):
        Attachment(b"", headers={"content-id": "<a>"})


def fill(spool):
    while True:
        try:
            spool.write(bytes(MEMORY_BYTES))
        except NoRoom:
            return spool.size // MEMORY_BYTES


def test_a_sender_has_a_share_of_the_disk_and_gives_it_back():
    disk, most = Disk(), 32 * MEMORY_BYTES
    greedy, other = Spool(disk, "a", most), Spool(disk, "b", most)
    assert (fill(greedy), fill(other)) == (24, 6)
    with pytest.raises(NoRoom, match="share"):
        other.charge_to("a")
    other.charge_to("c")
    assert disk.used == 30 * MEMORY_BYTES
    greedy.close()
    del other
    assert disk.used == 0
