"""Makes a site of pages that also read well in the repository. MkDocs calls the `on_` functions."""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

DOCS = Path(__file__).parent
ROOT = DOCS.parent
SOURCE_LINK = re.compile(r"\]\(\.\./([^)#]+)[^)]*\)")


def on_files(files, config):
    """Add the README as the home page, and a page for each source file that the manual links to."""
    home = (ROOT / "README.md").read_text("utf-8")
    home = re.sub(r"\]\((?!https?:|#)", "](../", home).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=home))

    texts = [page.content_string for page in files.documentation_pages()]
    for path in sorted({path for text in texts for path in SOURCE_LINK.findall(text)}):
        if path != "README.md" and (ROOT / path).exists():
            options = {"content": listing(path), "inclusion": InclusionLevel.NOT_IN_NAV}
            files.append(File.generated(config, page_for(path), **options))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "api.md":
        markdown = with_docstrings(markdown)
    if page.file.src_uri.startswith("source/"):
        return markdown
    return SOURCE_LINK.sub(lambda link: f"]({page_for(link[1])})", markdown)


def page_for(path):
    return "index.md" if path == "README.md" else f"source/{path.strip('/')}.md"


def listing(path):
    source = ROOT / path
    if source.is_dir():
        text = "\n".join(sorted(each.name for each in source.glob("[!_.]*")))
    else:
        text = source.read_text("utf-8")
    heading = f"---\nsearch:\n  exclude: true\n---\n# `{path}`"
    return f"{heading}\n\n``````{source.suffix[1:]}\n{text}\n``````\n"


def with_docstrings(markdown):
    """Replace each item, "- `Name`, `Name`" or "- `Class`: `member`", with directives."""
    lines, module = [], None
    for line in markdown.replace(",\n  `", ", `").splitlines():
        if line.startswith("## "):
            module = line.removeprefix("## ")
        if module and line.startswith("- `"):
            names, _, members = line.partition(": ")
            shown = re.findall(r"\w+", members) or False
            options = json.dumps({"members": shown, "inherited_members": shown})
            line = "".join(
                f"::: {module}.{name}\n    options: {options}\n\n"
                for name in re.findall(r"\w+", names)
            )
        lines.append(line)
    return "\n".join(lines)
