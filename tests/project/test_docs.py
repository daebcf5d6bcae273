"""The examples run, and the docs show only code from them."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted(
    each for each in (ROOT / "examples").glob("*.py") if not each.stem.startswith("test_")
)
FENCE = re.compile(r"(?:<!-- (\S+) -->\n)?```(python|toml)\n(.*?)```", re.DOTALL)
IMPORT = re.compile(r"^(?:from \S+ )?import (?:\([^)]*\)|.*)", re.MULTILINE)


def name(path):
    return path.name


def imports(code):
    """Each name that the code imports at its top level, and where it is from."""
    return {
        alias.asname or alias.name.partition(".")[0]: (getattr(node, "module", None), alias.name)
        for node in ast.parse("\n".join(IMPORT.findall(code))).body
        for alias in node.names
    }


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=name)
def test_an_example_runs(script, tmp_path):
    result = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_a_mechanism_from_another_package_is_found_once_installed(tmp_path):
    folder = ROOT / "examples" / "third_party_mechanism"
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")

    def run(**environment):
        command = [sys.executable, "-P", folder / "use.py"]
        environment = os.environ | {"API_KEY": "sesame"} | environment
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert "no installed package has the mechanism" in run().stderr
    assert run(PYTHONPATH=str(wheel)).stdout == "key holder / Client\n"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_code_on_a_page_is_an_excerpt_of_an_example(page):
    for source, language, code in FENCE.findall(page.read_text()):
        if not source:
            assert language != "python", f"mark this with <!-- examples/NAME.py -->:\n{code}"
            continue
        example = (ROOT / source).read_text()
        assert imports(code).items() <= imports(example).items(), f"{source} imports otherwise"
        lines = iter(line.strip() for line in example.splitlines())
        for line in filter(None, map(str.strip, IMPORT.sub("", code).splitlines())):
            assert line in lines, f"{source} lacks, in this order: {line}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_shows_the_imports_that_its_code_needs(page):
    shown = set()
    for source, language, code in FENCE.findall(page.read_text()):
        if language == "python":
            names = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
            shown |= {*imports(code), *(x.id for x in names if isinstance(x.ctx, ast.Store))}
            needed = {each.id for each in names} & imports((ROOT / source).read_text()).keys()
            assert needed - shown == set(), code


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
