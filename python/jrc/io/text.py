# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files as editors save them, within limits."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .quantities import DECIMAL_COMMA

MAX_META_BYTES, MAX_JSON_VALUES = 64 << 20, 4_000_000
CODE_FENCE = "remove the lines with ``` around the text"


class InputWarning(UserWarning):
    """A file is used, though something in it is doubtful. The commands print these as their own warnings."""


class InputNote(InputWarning):
    """Something in a file was put right, and is worth knowing."""


def warn(message: str, kind: type[InputWarning] = InputWarning) -> None:
    warnings.warn(message, kind, stacklevel=2)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the source before the message of a ValueError, unless that starts with it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(f"{source}:") else f"{source}: {error}") from None


def require_version(stated: Any, *readable: int) -> None:
    """A file format's version may be written as 1, 1.0 or "1"."""
    if str(stated).strip().removesuffix(".0") not in map(str, readable):
        raise ValueError(f"this release reads version {' or '.join(map(str, readable))} (got {stated!r:.40})")


def require_size(n_bytes: int, limit: int) -> None:
    if n_bytes > limit:
        raise ValueError(f"such a file may hold at most {limit >> 20} MiB")


def read_limited(path: Path, limit: int) -> bytes:
    with path.open("rb") as file:
        data = file.read(limit + 1)
    require_size(len(data), limit)
    return data


def as_text(data: bytes) -> str:
    """UTF-8, -16 or -32. Keys and numbers are ASCII, so another code page can only blur comments and descriptions."""
    return data.decode(json.detect_encoding(data), errors="replace")


def parse_json(data: bytes) -> Any:
    if sum(map(data.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES:
        raise ValueError(f"JSON may hold at most {MAX_JSON_VALUES} values")
    text = as_text(data)
    try:
        return json.loads(text, strict=False, object_pairs_hook=_without_conflicts)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON: {error}{_likely_cause(text, error.pos)}") from None
    except RecursionError:
        raise ValueError("not valid JSON: nested too deeply") from None


def _likely_cause(text: str, position: int) -> str:
    before, after = text[:position].rstrip(), text[position:].lstrip()
    causes = {
        "the file is empty": not text.strip(),
        "save it as UTF-8": "\N{REPLACEMENT CHARACTER}" in text,
        CODE_FENCE: after.startswith("```"),
        "JSON has no comments": after.startswith(("//", "/*", "#")),
        "remove the comma after the last item": re.match(r".?,\s*[]}]", before[-1:] + after[:80]),
        DECIMAL_COMMA: re.match(r"\d,\d", text[max(0, position - 2) :]),
    }
    return next((f"; {cause}" for cause, applies in causes.items() if applies), "")


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if value != fields[key]:
                raise ValueError(f"the key {key!r} is given twice, with different values")
    return fields
