# SPDX-License-Identifier: GPL-3.0-or-later
"""MkDocs hooks that let the pages be written for a checkout: the README is the home page, and links may leave docs/."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")


def on_files(files: Files, config: Any) -> None:
    def address(target: Path) -> str:
        if target == README:
            return "index.md"
        if target.is_relative_to(DOCS) or not target.exists():
            return os.path.relpath(target, DOCS)  # MkDocs reports it if it is missing
        name = f"files/{target.relative_to(ROOT)}.txt"  # which a browser shows, and does not download
        if name not in files.src_uris:
            text = "\n".join(sorted(path.name for path in target.iterdir())) if target.is_dir() else target.read_text()
            files.append(File.generated(config, name, content=text))
        return name

    def relinked(page: Path) -> str:
        return LINK.sub(lambda link: address((page.parent / link[0]).resolve()), page.read_text())

    for file in files.documentation_pages():
        file.content_string = relinked(DOCS / file.src_uri)
    files.append(File.generated(config, "index.md", content=relinked(README)))


def on_page_content(html: str, page: Any, **_: Any) -> str:
    """Docstrings name pages by their paths in a checkout."""
    if page.file.src_uri != "api.md":
        return html
    return re.sub(r"docs/([\w-]+)\.md", r'<a href="\1.html">\g<0></a>', html)
