"""The quick ways to read children and to write a time agree with the plain ones."""

import random
from datetime import UTC, datetime, timedelta, timezone
from itertools import product

from wsf.errors import XmlError
from wsf.xml.parsing import parse
from wsf.xml.reading import child, optional_child, sole_children
from wsf.xml.times import format_time


def test_a_time_is_written_as_the_standard_library_writes_it():
    chance = random.Random(7)
    for _ in range(3000):
        zone = timezone(timedelta(minutes=chance.randint(-840, 840)))
        start = datetime(chance.choice([2, 999, 1969, 1970, 2030, 9998]), 1, 1, tzinfo=zone)
        microseconds = chance.choice([0, 999, 1000, 999_999, chance.randrange(10**6)])
        moment = start + timedelta(seconds=chance.randrange(10**7), microseconds=microseconds)
        expected = moment.astimezone(UTC).isoformat("T", "milliseconds").replace("+00:00", "Z")
        assert format_time(moment) == expected


def test_one_pass_over_the_children_finds_and_refuses_what_one_for_each_does():
    items = ["", "<a/>", "<b/>", "<c/>", '<a xmlns="urn:x"/>', "<c><a/></c>", "<?a?>"]
    outcomes = set()
    for content in product(items, repeat=4):
        parent = parse(f"<p>{''.join(content)}</p>".encode())
        try:
            expected = child(parent, "a"), optional_child(parent, "b")
        except XmlError:
            expected = None
        try:
            found = sole_children(parent, ("a",), ("b",))
            assert (found["a"], found.get("b")) == expected
        except XmlError:
            assert expected is None
        outcomes.add(expected is None)
    assert outcomes == {True, False}
