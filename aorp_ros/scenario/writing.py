"""Scenario values as the text of a ROS 2 parameter file."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_./-]*")
SPECIAL_WORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null", "nan", "inf"}


def scenario_text(
    values: Mapping[str, Any], *, heading: str, comments: Mapping[str, str] | None = None
) -> str:
    """Nested `values` as YAML. `comments` go above the dotted keys that they are filed under."""
    body = _lines(values, (), comments or {})
    return "\n".join([*_comment(heading, ""), "/**:", "  ros__parameters:", *body]) + "\n"


def _lines(
    values: Mapping[str, Any], parents: tuple[str, ...], comments: Mapping[str, str]
) -> Iterator[str]:
    indent = "  " * (len(parents) + 2)
    for key, value in values.items():
        # ROS refuses an empty list or section.
        if value is None or value in ([], {}):
            continue
        yield from _comment(comments.get(".".join([*parents, key]), ""), indent)
        if isinstance(value, Mapping):
            yield f"{indent}{_written(key)}:"
            yield from _lines(value, (*parents, key), comments)
        else:
            yield f"{indent}{_written(key)}: {_written(value)}"


def _comment(text: str, indent: str) -> list[str]:
    return [f"{indent}# {line}".rstrip() for line in text.splitlines()]


def _written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, str) and PLAIN.fullmatch(value) and value.lower() not in SPECIAL_WORDS:
        return value
    return json.dumps(value, ensure_ascii=False)
