"""The manual as `make docs` builds it."""

import subprocess
import sys
from pathlib import Path

import pytest
from lxml import html

from tests.project.test_api import SECTIONS, listed

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, timeout=300)
    return folder


def test_the_reference_shows_what_is_listed_and_no_more(site):
    shown = html.parse(site / "api.html").xpath("//*[contains(@class, 'doc-heading')]/@id")
    assert set(shown) == {
        f"{module}.{name}{suffix}"
        for module in SECTIONS
        for name, members in listed(module)
        for suffix in ("", *(f".{each}" for each in members))
    }


def test_no_page_loads_anything_from_another_host(site):
    pages = [html.parse(page) for page in site.rglob("*.html")]
    loaded = {url for page in pages for url in page.xpath("//@src | //link/@href")}
    assert any(url.endswith(".js") for url in loaded)
    assert [url for url in loaded if "//" in url] == []
