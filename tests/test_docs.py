# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's examples run, and what the rest of the project says of it is true. scripts/docs checks its links."""

import re
from dataclasses import fields

import pytest
import yaml
from manual import BLOCK, PAGES, ROOT, needs_radio, run_page

from gnuradio import jrc
from gnuradio.jrc import _native, cli, plots, sensing

ABBREVIATIONS = ("APES", "CFAR", "CFO", "GLRT", "GOSPA", "ICI", "MUSIC", "OMP", "UML")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))


def prose_of(name):
    """Without code, headings, pictures and the titles of the method's page and of the paper."""
    text = BLOCK.sub("", PAGES[name].read_text())
    return " ".join(re.sub(r"`[^`]*`|^[#!].*|How ICI unfolds|Is\sICI\sFriend", "", text, flags=re.MULTILINE).split())


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if not needs_radio(page.read_text())])
def test_the_page_runs(name):
    """test_usrp_docs.py runs the others."""
    run_page(PAGES[name].read_text())


@pytest.mark.parametrize(
    "page",
    [
        "```sh\njrc info missing.yml\n```",
        "```sh\ncmp LICENSE examples/nr.yml\n```",
        "```python\nfrom gnuradio.jrc import nothing\n```",
        "```yaml\ndetector: {max_speed: 3}\n```",
        "```shell\ntrue\n```",
        "```sh\nmkdir installed\n```",
        "  ```sh\n  true\n  ```",
        "<!-- skip -->\n```sh\ntrue\n```",
        "<!-- not run: slow -->\n```sh\njrc bench --no-such-option\n```",
        "<!-- not run: slow -->\n```python\nprint(\n```",
        "<!-- run by tests/test_nothing.py -->\n```sh\ntrue\n```",
        "```python\nprint('5 m')\n```\n<!-- output -->\n```text\n7 m\n```",
    ],
)
def test_a_wrong_page_fails(page):
    with pytest.raises((AssertionError, ImportError, SyntaxError, SystemExit, ValueError)):
        run_page(page)


@pytest.mark.parametrize("name", [name for name in PAGES if name != "glossary"])
def test_abbreviations_are_explained_where_they_first_appear(name):
    """In brackets after their words, or by a link to the glossary."""
    prose = prose_of(name).replace("APES-UML", "")
    for short in ABBREVIATIONS:
        assert f"| {short} |" in PAGES["glossary"].read_text()
        if first := re.search(rf".?\b{short}s?\b.{{0,14}}", prose):
            assert re.match(rf"\({short}s?[),]|\[{short}s?\]\(glossary", first[0]), first[0]


@pytest.mark.parametrize("name", PAGES)
def test_the_rows_of_a_table_are_equally_long(name):
    """Markdown drops the cells that are too many, without a word."""
    for table in re.findall(r"(?:^\|.*\n)+", BLOCK.sub("", PAGES[name].read_text()), re.MULTILINE):
        assert len({row.replace("\\|", "").count("|") for row in table.splitlines()}) == 1, table


def test_the_pages_that_the_sources_name_exist():
    folders = ("cmake", "examples", "grc", "include", "lib", "python", "scripts", "tests", "virtual_usrp")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file()]
    sources = [path for path in files if not {"released", "__pycache__"} & set(path.relative_to(ROOT).parts)]
    named = {page for path in sources for page in re.findall(r"docs/([\w-]+)\.md", path.read_text(errors="ignore"))}
    assert "configuration" in named
    assert named <= PAGES.keys()


def test_the_readme_leads_to_every_page():
    assert set(re.findall(r"\(docs/([\w-]+)\.md", PAGES["README"].read_text())) == PAGES.keys() - {"README"}


def test_every_command_and_column_is_described():
    assert [name for name in cli.COMMANDS if f"| `jrc {name}" not in PAGES["command-line"].read_text()] == []
    columns = [field.name for record in (jrc.Detection, jrc.Track) for field in fields(record)]
    assert [name for name in columns if f"`{name}`" not in PAGES["formats"].read_text()] == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == _native.VERSION


def test_the_source_files_that_the_pages_name_exist():
    files = [str(path) for folder in ("examples", "lib", "python", "tests") for path in (ROOT / folder).rglob("*.*")]
    text = "".join(page.read_text() for name, page in PAGES.items() if name not in ("other-radios", "usrp-models"))
    named = set(re.findall(r"`([\w/]+\.(?:py|cc|h|grc))[` ]", text))  # those two pages cite other projects' files
    assert "sensing/chain.py" in named
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_every_public_name_has_a_docstring():
    """The Python reference leaves out what has none. A dataclass without one is given its signature."""
    texts = {name: getattr(module, name).__doc__ for module in (jrc, plots, sensing) for name in module.__all__}
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []
