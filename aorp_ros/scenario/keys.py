"""Keys that are nested, dotted or both, brought into the shape of the schema."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from aorp_ros.scenario.schema import Scenario

Key = tuple[str, ...]


@dataclass(frozen=True)
class _Branch:
    """What a type holds: these fields, or else entries of one type under names of the user's."""

    fields: dict[str, "_Branch | None"]
    is_named: bool = False
    entry: "_Branch | None" = None

    def inside(self, name: str) -> "_Branch | None":
        """The branch under a key, or None for a value or an unknown key."""
        return self.entry if self.is_named else self.fields.get(name)


def _branch(kind: Any) -> _Branch | None:
    if get_origin(kind) is dict:
        return _Branch({}, True, _branch(get_args(kind)[1]))
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        return _Branch({name: _branch(key.annotation) for name, key in kind.model_fields.items()})
    return None


SCHEMA = _branch(Scenario)


def keys_under(key: Sequence[str]) -> list[str]:
    """The keys that the schema has directly under `key`."""
    branch = SCHEMA
    for name in key:
        branch = branch and branch.inside(name)
    return list(branch.fields) if branch else []


def is_misplaced(key: Key, value: Any) -> bool:
    """Whether the schema lacks the key, or has a section there in place of a value."""
    parent = SCHEMA
    for name in key[:-1]:
        parent = parent and parent.inside(name)
    if parent is None or not (parent.is_named or key[-1] in parent.fields):
        return True
    return parent.inside(key[-1]) is not None and value != {}


def all_keys(branch: _Branch | None = SCHEMA, prefix: str = "") -> Iterator[str]:
    """Every dotted key, with NAME for the names that the user chooses."""
    if branch is not None:
        for name in ["NAME"] if branch.is_named else branch.fields:
            yield prefix + name
            yield from all_keys(branch.inside(name), f"{prefix}{name}.")


def flatten(values: Mapping[Any, Any]) -> Iterator[tuple[Key, Any]]:
    """Each value with its full key. A section that is named but empty has the value {}."""
    assert SCHEMA is not None
    return _flatten(values, SCHEMA, ())


def _flatten(values: Mapping[Any, Any], branch: _Branch, parents: Key) -> Iterator[tuple[Key, Any]]:
    for dotted, value in values.items():
        name, rest = _split(str(dotted), value, branch)
        inner, key = branch.inside(name), (*parents, name)
        content = {rest: value} if rest else value
        if inner and content in (None, {}):
            yield key, {}
        elif inner and isinstance(content, Mapping):
            yield from _flatten(content, inner, key)
        else:
            yield key, content


def _split(dotted: str, value: Any, branch: _Branch) -> tuple[str, str]:
    """The first name and the rest. A radio's name may hold dots, as an IP address does."""
    if "." not in dotted or not branch.is_named:
        name, _, rest = dotted.partition(".")
        return name, rest
    parts, fields = dotted.split("."), branch.entry.fields if branch.entry else {}
    ends = [n for n in range(1, len(parts)) if parts[n] in fields]
    is_whole = isinstance(value, Mapping) or value is None or not fields
    end = ends[0] if ends else len(parts) if is_whole else len(parts) - 1
    return ".".join(parts[:end]), ".".join(parts[end:])


def nest(entries: Iterable[tuple[Key, Any]]) -> dict[str, Any]:
    """The inverse of `flatten`. Later entries win."""
    values: dict[str, Any] = {}
    for (*parents, name), value in entries:
        section = values
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        if isinstance(value, dict) and not value:
            section.setdefault(name, {})
        else:
            section[name] = value
    return values
