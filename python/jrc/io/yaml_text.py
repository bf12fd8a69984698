# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML as people type it, within limits. Every value is left as text, to be read by its field's type.

PyYAML's own types are those of YAML 1.1, which takes 60e9 for text and 064 for octal.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from .quantities import DECIMAL_COMMA
from .text import CODE_FENCE, as_text, read_limited, warn

MAX_BYTES, MAX_DEPTH, MAX_VALUES = 4 << 20, 16, 200_000
MERGE = "<<"


def read_yaml(path: Path, sections: Collection[str]) -> Any:
    """Nested dicts, lists and text. A key beside the `sections` that only holds anchors for them is left out."""
    text = as_text(read_limited(path, MAX_BYTES)).replace("\N{NO-BREAK SPACE}", " ")
    text = "".join(map(_with_spaces, text.splitlines(keepends=True)))
    try:
        _require_modest(text)
        return _Loader(text, path).document(sections)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = "; use spaces, not tabs, to indent" * (r"'\t'" in str(error.problem))
        hint += f"; {CODE_FENCE}" * ("`" in str(error.problem))
        raise ValueError(f"{line}not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise ValueError("not a text file in UTF-8 or UTF-16") from None
    except RecursionError:
        raise ValueError("nested too deeply") from None


def _with_spaces(line: str) -> str:
    """YAML forbids a tab only as indentation, and PyYAML nearly everywhere."""
    content = line.lstrip(" \t")
    indent = len(line) - len(content) if content.strip() and not content.startswith("#") else 0
    return line[:indent] + line[indent:].replace("\t", " ")


class _Loader(yaml.BaseLoader):
    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path, self._aliased = path, set[yaml.Node | None]()

    def document(self, sections: Collection[str]) -> Any:
        root = self.get_single_node()
        if isinstance(root, yaml.MappingNode):
            root.value = [
                (key, value)
                for key, value in root.value
                if str(key.value) in (*sections, MERGE) or not self._defines_anchors(key, value)
            ]
        return root and self.construct_document(root)

    def scan_to_next_token(self) -> None:
        """Between brackets there is no indentation, so a line may start with tabs."""
        super().scan_to_next_token()
        while self.flow_level and self.peek() == "\t":
            self.forward()
            super().scan_to_next_token()

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        is_alias = self.check_event(yaml.AliasEvent)
        node = super().compose_node(parent, index)
        if is_alias:
            self._aliased.add(node)
        return node

    def _defines_anchors(self, key: yaml.Node, value: yaml.Node) -> bool:
        """Whether all that stands under this key is used elsewhere."""
        if value in self._aliased:
            return bool(value.start_mark.index > key.start_mark.index)
        is_mapping = isinstance(value, yaml.MappingNode) and bool(value.value)
        return is_mapping and all(self._defines_anchors(*pair) for pair in value.value)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        for (_, before), (key, value) in pairwise(node.value):
            if value.value == "" and _is_split_number(before, key):
                raise ValueError(f"{_where(key)}: {before.value},{key.value} is not one number; {DECIMAL_COMMA}")
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise ValueError(f"{_where(key)}: a key must be a word")
            if key.value in seen:
                raise ValueError(f"{_where(key)}: the key {key.value!r} is given twice")
            seen.add(key.value)
        own = super().construct_mapping(node, deep)
        merged = own.pop(MERGE, [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise ValueError(f"{_where(node)}: {MERGE} takes an alias of 'key: value' pairs, or a list of them")
            own = other | own
        return own

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        """[1,5] is two numbers, and [1,5, 2,5] is probably not four."""
        split = [_is_split_number(*pair) for pair in pairwise(node.value)]
        joined = [second.start_mark.index == first.end_mark.index + 1 for first, second in pairwise(node.value)]
        in_twos = any(split) and not all(joined) and not any(map(all, pairwise(joined)))
        if in_twos and not any(isinstance(item.value, str) and "." in item.value for item in node.value):
            first, second = node.value[split.index(True) :][:2]
            warn(f"{self._path}: {_where(first)}: {first.value},{second.value} counts as two numbers; {DECIMAL_COMMA}")
        return super().construct_sequence(node, deep)


def _where(node: yaml.Node) -> str:
    return f"line {node.start_mark.line + 1}"


def _is_split_number(first: yaml.Node, second: yaml.Node) -> bool:
    """Whether only a comma stands between a whole number and further digits."""
    return bool(
        isinstance(first, yaml.ScalarNode)
        and isinstance(second, yaml.ScalarNode)
        and second.start_mark.index == first.end_mark.index + 1
        and re.match(r"[-+\u2212]?\d+,\d+(?![\d.])", f"{first.value},{second.value}")
    )


def _require_modest(text: str) -> None:
    """A quick pass that builds nothing. It leaves mistakes to the loader, whose messages are clearer."""
    n_values = 0
    sizes: dict[str | None, int] = {}  # an alias counts as much as what it stands for
    opened: list[tuple[str | None, int]] = []
    with suppress(yaml.YAMLError):
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, n_values))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = opened.pop()
                sizes[anchor] = n_values - before
            if isinstance(event, yaml.NodeEvent):
                n_values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
            if len(opened) > MAX_DEPTH:
                raise ValueError(f"nested too deeply: at most {MAX_DEPTH} levels are read")
            if n_values > MAX_VALUES:
                raise ValueError(f"a scenario may hold at most {MAX_VALUES} keys and values")
