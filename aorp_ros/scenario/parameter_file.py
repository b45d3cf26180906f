"""The values of a ROS 2 parameter file, which may have a section for each node."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.keys import Key, flatten, is_misplaced, keys_under, nest
from aorp_ros.scenario.yaml_file import read_yaml
from aorp_ros.text import closest

PARAMETERS = "ros__parameters"
LIKE_PARAMETERS = re.compile("(?i)ros|par|ters")  # spares most keys the slow comparison
SCENARIO_KEYS = set(keys_under(()))
WILDCARDS = {"*", "**"}
# The executables, and their nodes: aorp_planner, or aorp_spool_HOST.
OURS = "ingestion|predictor|planner|executive|simulator|wifi|signal_topics|spool|transfer"
OUR_NODE = re.compile(rf"\*\*?|(aorp_)?({OURS})|aorp_spool_\w+")
# Parameters of a node that say nothing about the mission.
NOT_OF_THE_SCENARIO = {"scenario", "config", "scenario_folder", "self_start"}
NOT_OF_THE_SCENARIO |= {"qos_overrides", "start_type_description_service"}
MAX_MISTAKES = 1000
SIM_TIME = "use_sim_time"
LAYOUT = f"Start the file with '/**:', indent '{PARAMETERS}:' under it, and the keys under that."


def read_values(path: Path) -> dict[str, Any]:
    """The nested values, not yet validated. A node's own section overrides a wildcard's."""
    sections = [each for each in _sections(path, read_yaml(path), "") if _is_ours(*each)]
    if not sections:
        raise ScenarioError(f"{path}: has no section for this package's nodes. {LAYOUT}")
    common = [section for section in sections if _name(section[0]) in WILDCARDS]
    own = [section for section in sections if _name(section[0]) not in WILDCARDS]
    return nest([*_agreed(path, common).items(), *_agreed(path, own).items()])


def _name(node: str) -> str:
    return node.rpartition("/")[2]


def _sections(path: Path, tree: Any, node: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each node's name, with any namespaces above it, and its parameters."""
    if not isinstance(tree, Mapping):
        cause = f"'{node[1:]}' is not under '{PARAMETERS}'" if node else "holds no parameters"
        raise ScenarioError(f"{path}: {cause}. {LAYOUT}")
    for key, value in tree.items():
        if key == PARAMETERS and isinstance(value or {}, Mapping):
            yield node, value or {}
        elif key != PARAMETERS and LIKE_PARAMETERS.search(key) and closest(key, [PARAMETERS]):
            raise ScenarioError(f"{path}: unknown key {key!r}. Did you mean {PARAMETERS!r}?")
        else:
            yield from _sections(path, value, f"{node}/{key.strip('/')}")


def _is_ours(node: str, values: Mapping[str, Any]) -> bool:
    """A node of ours may have been renamed; then its keys give it away."""
    keys = {key.partition(".")[0] for key in values} - {SIM_TIME, *NOT_OF_THE_SCENARIO}
    mostly_ours = len(keys & SCENARIO_KEYS) > len(keys) / 2
    return mostly_ours or OUR_NODE.fullmatch(_name(node)) is not None


def _agreed(path: Path, sections: list[tuple[str, Mapping[str, Any]]]) -> dict[Key, Any]:
    """The values of sections of equal rank, which must not contradict each other."""
    values: dict[Key, Any] = {}
    set_by: dict[Key, str] = {}
    mistakes = 0
    for node, section in sections:
        for key, value in flatten(section):
            if key[0] in NOT_OF_THE_SCENARIO or (key == (SIM_TIME,) and key in values):
                continue
            if set_by.get(key) == node and value != {}:
                raise ScenarioError(f"{path}: duplicate key {'.'.join(key)!r}. Keep one.")
            if key in values and values[key] != value:
                raise ScenarioError(
                    f"{path}: {'.'.join(key)} is {values[key]!r} for {set_by[key]} but {value!r} "
                    f"for {node}. One file describes one mission: give it once, under '/**'."
                )
            values[key], set_by[key] = value, node
            if (mistakes := mistakes + is_misplaced(key, value)) > MAX_MISTAKES:
                return values  # validation will refuse these, and has no need of more
    return values
