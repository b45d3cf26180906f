"""Keys that are nested, dotted or both, brought into the shape of the schema."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from aorp_ros.scenario.schema import Scenario

Key = tuple[str, ...]


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _is_named(kind: Any) -> bool:
    """Whether the user chooses the keys, as under `radios`."""
    return get_origin(kind) is dict


def _inside(kind: Any, name: str) -> Any:
    if _is_named(kind):
        return get_args(kind)[1]
    return kind.model_fields[name].annotation if name in _fields(kind) else None


def _fields(kind: Any) -> list[str]:
    return list(kind.model_fields) if _is_section(kind) else []


def keys_under(key: Sequence[str]) -> list[str]:
    """The keys that the schema has directly under `key`."""
    kind: Any = Scenario
    for name in key:
        kind = _inside(kind, name)
    return _fields(kind)


def all_keys(kind: Any = Scenario, prefix: str = "") -> Iterator[str]:
    """Every dotted key, with NAME for the names that the user chooses."""
    for name in ["NAME"] if _is_named(kind) else _fields(kind):
        yield prefix + name
        yield from all_keys(_inside(kind, name), f"{prefix}{name}.")


def flatten(values: Mapping[Any, Any], kind: Any = Scenario) -> Iterator[tuple[Key, Any]]:
    """Each value with its full key. A section that is named but empty has the value {}."""
    for dotted, value in values.items():
        name, rest = _split(str(dotted), value, kind)
        inner = _inside(kind, name)
        content = {rest: value} if rest else value
        is_branch = _is_section(inner) or _is_named(inner)
        if is_branch and content in (None, {}):
            yield (name,), {}
        elif is_branch and isinstance(content, Mapping):
            yield from (((name, *key), leaf) for key, leaf in flatten(content, inner))
        else:
            yield (name,), content


def _split(dotted: str, value: Any, kind: Any) -> tuple[str, str]:
    """The first name and the rest. A radio's name may hold dots, as an IP address does."""
    parts = dotted.split(".")
    end = 1
    if _is_named(kind) and len(parts) > 1:
        fields = _fields(_inside(kind, dotted))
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
