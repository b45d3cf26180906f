"""YAML as people write it, with errors that name the line."""

import re
from pathlib import Path
from typing import Any

import yaml

from aorp_ros.errors import AorpError, ScenarioError
from aorp_ros.scenario.yaml_values import Refusal, parse_values
from aorp_ros.text import MEGABYTE, read_text

MAX_BYTES = 16 * MEGABYTE
# What YAML forbids or takes for a line break, and a comment in another encoding may well hold.
UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def read_yaml(path: Path, *, error: type[AorpError] = ScenarioError) -> Any:
    """The file's one document. Keys are always text, and a repeated key is an error."""
    text = read_text(path, max_bytes=MAX_BYTES, error=error)
    try:
        return _parse(text.replace("\xa0", " "))
    except yaml.MarkedYAMLError as problem:
        raise error(f"{path}, {_explain(problem, text)}") from problem
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as problem:
        cause = str(problem).partition("\n")[0]
        raise error(f"{path}: not valid YAML ({cause}). Check that it is the right file.") from None


def _parse(text: str) -> Any:
    text = re.sub(r"(?m)(?<=:)\t+|(?<![ \t])[ \t]+(?=$|#)", " ", text)
    if UNPRINTABLE.search(text):
        text = re.sub("#.*", lambda comment: UNPRINTABLE.sub("?", comment[0]), text)
    return parse_values(text)


def _explain(problem: yaml.MarkedYAMLError, text: str) -> str:
    line = problem.problem_mark.line if problem.problem_mark else 0
    if isinstance(problem, Refusal):
        return f"line {line + 1}: {problem.problem}."
    has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
    remedy = "Use spaces, not tabs" if has_tab else "Check the indentation, brackets and quotes"
    return f"line {line + 1}: not valid YAML ({problem.problem}). {remedy}."
