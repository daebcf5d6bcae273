import pytest

from wsf.security.attachments import canonical_fields


@pytest.mark.parametrize(
    ("given", "canonical"),
    [
        ("=?utf-8?q?caf=C3=A9?=", "café"),
        ("=?utfð8?q?a?=", None),
        ("=?unknown?q?a?=", None),
        ("=?utf-7?q?+2AA-?=", None),
    ],
)
def test_a_description_that_cannot_be_decoded_is_digested_as_it_came(given, canonical):
    written = canonical_fields({"Content-Description": given}).decode()
    assert written.startswith(f"Content-Description:{canonical or given}\r\n")
