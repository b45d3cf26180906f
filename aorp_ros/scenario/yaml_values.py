"""Plain values from the events of PyYAML's parser, within limits on their number and depth.

PyYAML's own loader builds a tree of nodes first. That takes several times as long, and comes
before any limit can be checked.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

MAX_VALUES = 200_000
MAX_DEPTH = 40
TOO_MANY = f"more than {MAX_VALUES:,} values. Check that it is the right file"
TOO_DEEP = f"nested too deeply, over {MAX_DEPTH} levels. Check the brackets"
TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads 2e6 as text, 010 as eight, and a MAC address or 1:30 as a number in base 60.
SCALARS = re.compile(
    r"(?P<null>~|null|Null|NULL|)|(?P<bool>true|True|TRUE|false|False|FALSE)"
    r"|(?P<int>[-+]?(0|[1-9][0-9]{0,99}))"
    r"|(?P<float>[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?)"
    r"|(?P<special>[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))"
)
# PyYAML's own parser is twenty times slower, and is only used where libyaml is missing.
_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class WrittenFloat(float):
    """A number that remembers its spelling, since 1.10 may also be a radio's name."""

    __slots__ = ("text",)
    text: str


class Refusal(yaml.MarkedYAMLError):
    """Valid YAML that is not accepted. `problem` ends with the remedy."""

    def __init__(self, event: Any, problem: str) -> None:
        super().__init__(problem=problem, problem_mark=event.start_mark)


class _Anchored(NamedTuple):
    event: Any
    value: Any
    values: int  # how many an alias of it adds
    depth: int


@dataclass(slots=True)
class _Open:
    """A list or a mapping whose end has not come yet."""

    start: Any
    content: Any
    values_before: int
    depth: int = 0  # of its deepest entry
    key: Any = None  # the event of a key that waits for its value
    lines: dict[str, int] = field(default_factory=dict)

    def add(self, event: Any, value: Any) -> bool:
        """Take the next entry or key, and say whether it was an entry."""
        if isinstance(self.content, list):
            self.content.append(value)
            return True
        key, self.key = self.key, None
        if key is None:
            if not isinstance(event, yaml.ScalarEvent):
                raise Refusal(event, "a key must be a plain name. Put it in quotes")
            self.key = event
        elif key.value == "<<" and key.implicit[0]:
            self._merge(key, value if isinstance(value, list) else [value])
        elif key.value in self.lines:
            line = self.lines[key.value]
            raise Refusal(key, f"duplicate key {key.value!r}, already on line {line}. Keep one")
        else:
            self.content[key.value], self.lines[key.value] = value, key.start_mark.line + 1
        return key is not None

    def _merge(self, key: Any, mappings: list[Any]) -> None:
        for mapping in mappings:
            if not isinstance(mapping, dict):
                raise Refusal(key, "'<<' merges only mappings. Give it the alias of one")
            for name, value in mapping.items():
                self.content.setdefault(name, value)


def parse_values(text: str) -> Any:
    """The text's one document. Keys are always text, and a repeated key is an error."""
    loader, anchors, values = _Loader(text), dict[str, _Anchored | None](), 0
    opened = [_Open(None, [], 0)]  # the outermost is the list of documents
    for event in iter(loader.get_event, None):
        kind, size, depth = type(event), 1, 0
        if kind is yaml.ScalarEvent:
            value = _scalar(loader, event)
            if event.anchor:
                anchors[event.anchor] = _Anchored(event, value, size, depth)
        elif kind in (yaml.SequenceStartEvent, yaml.MappingStartEvent):
            opened.append(_Open(event, _collection(event, len(opened)), values))
            anchors[event.anchor] = None
            continue
        elif kind in (yaml.SequenceEndEvent, yaml.MappingEndEvent):
            ended = opened.pop()
            event, value, depth = ended.start, ended.content, ended.depth + 1
            if event.anchor:
                anchors[event.anchor] = _Anchored(
                    event, value, values - ended.values_before + 1, depth
                )
        elif kind is yaml.AliasEvent:
            event, value, size, depth = _aliased(event, anchors, len(opened))
        else:
            continue
        parent = opened[-1]
        parent.depth = max(parent.depth, depth)
        if (values := values + size * parent.add(event, value)) > MAX_VALUES:
            raise Refusal(event, TOO_MANY)
        if len(opened) == 1 and value is None:
            parent.content.pop()
        elif len(opened) == 1 and len(parent.content) > 1:
            raise Refusal(event, "a second document starts here. Remove the '---' above it")
    return next(iter(opened[0].content), None)


def _scalar(loader: Any, event: Any) -> Any:
    text = event.value
    if event.tag not in (None, "!"):
        return loader.construct_document(yaml.ScalarNode(event.tag, text, event.start_mark))
    if not event.implicit[0] or not (found := SCALARS.fullmatch(text)):
        return text
    if (kind := found.lastgroup) == "int":
        return int(text)
    if kind in ("null", "bool"):
        return None if kind == "null" else text.lower() == "true"
    number = WrittenFloat(text if kind == "float" else text.replace(".", ""))
    number.text = text
    return number


def _collection(event: Any, depth: int) -> Any:
    if depth > MAX_DEPTH + 1:
        raise Refusal(event, TOO_DEEP)
    if event.tag not in (None, "!", TAG + "seq", TAG + "map"):
        raise Refusal(event, f"not valid YAML (the tag {event.tag[:60]!r}). Remove the tag")
    return [] if isinstance(event, yaml.SequenceStartEvent) else {}


def _aliased(event: Any, anchors: dict[str, _Anchored | None], depth: int) -> _Anchored:
    if event.anchor not in anchors:
        raise Refusal(event, "not valid YAML (an alias of nothing). Put text with * in quotes")
    if (anchored := anchors[event.anchor]) is None:
        raise Refusal(event, "nested too deeply. Remove the alias that refers to itself")
    if depth + anchored.depth > MAX_DEPTH + 2:
        raise Refusal(event, TOO_DEEP)
    return anchored
