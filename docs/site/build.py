"""Build the manual as a site in build/site. A broken link, anchor or formula is an error.

The pages are plain Markdown that also reads well in the repository. They are gathered in
build/pages with the generated reference and the navigation, and Sphinx takes them from there.
"""

import re
import shutil
import sys
import tomllib
from pathlib import Path

from command_reference import command_page
from file_reference import file_page
from python_reference import PACKAGES, package_page, with_links
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def navigation() -> str:
    groups = tomllib.loads((HERE / "navigation.toml").read_text(encoding="utf-8"))
    return "".join(
        "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])
        for caption, pages in groups.items()
    )


def with_moved_links(text: str) -> str:
    """All pages now share a folder, which is one step further from the examples than docs/ is."""
    text = re.sub(r"\]\((docs/|\.\./(?=(\.\./)?(README|CHANGELOG)))", "](", text)
    return re.sub(r"\]\((?=(\.\./)+(examples|benchmarks)/)", "](../", text)


def gather(folder: Path) -> None:
    """Put all pages in one folder, those from the top of the repository too."""
    docs = ROOT / "docs"
    files = {file.relative_to(docs).as_posix(): file for file in docs.rglob("*.md")}
    files |= {name: ROOT / name for name in ("README.md", "CHANGELOG.md")}
    pages = {name: file.read_text(encoding="utf-8") for name, file in files.items()}
    pages |= {f"{package}.md": package_page(package) for package in PACKAGES}
    pages["commands.md"] = command_page()
    pages["result-files.md"] = file_page()
    pages["api.md"] = with_links(pages["api.md"])
    pages["index.md"] += navigation()
    pages["README.md"] = pages["README.md"].replace("# gridbid", "# Overview", 1)
    shutil.copytree(docs / "pictures", folder / "pictures")
    for name, text in pages.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(with_moved_links(text), encoding="utf-8")


def build(pages: Path, site: Path) -> int:
    options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "-d", pages / ".doctrees"]
    return build_main([str(word) for word in (*options, pages, site)])


if __name__ == "__main__":
    pages, site = ROOT / "build/pages", ROOT / "build/site"
    for folder in pages, site:
        shutil.rmtree(folder, ignore_errors=True)
    gather(pages)
    if build(pages, site):
        sys.exit("The manual has faults. Mend them in docs/ or in the docstrings, not in build/.")
    print(f"Open {site.relative_to(ROOT) / 'index.html'} in a browser.")
