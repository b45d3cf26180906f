"""`plan.json`."""

import json
from pathlib import Path

from pydantic import ValidationError

from aorp_ros.errors import PlanningError
from aorp_ros.files import write_atomically
from aorp_ros.planning.plan import Plan
from aorp_ros.text import read_text

FORMAT = 3
REMEDY = "Make the plan again with `aorp plan`."


def plan_to_json(plan: Plan) -> str:
    """The text of the plan file."""
    return plan.model_dump_json(indent=2, exclude_none=True) + "\n"


def plan_from_json(text: str, *, source: str | Path = "plan") -> Plan:
    """The plan in a text. Errors name `source` as the place that it came from."""
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise PlanningError(f"{source}: not valid JSON ({error}). {REMEDY}") from error
    number = values.get("format") if isinstance(values, dict) else None
    if not isinstance(number, int | float):
        raise PlanningError(f"{source}: not a plan, since it has no `format` number. {REMEDY}")
    if number > FORMAT:
        raise PlanningError(
            f"{source}: format {number} is newer than the {FORMAT} that this version reads. "
            "Upgrade aorp_ros, or make the plan again with this version."
        )
    try:
        return Plan.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        cause = first["msg"].removeprefix("Value error, ")
        raise PlanningError(f"{source}: {key}{': ' if key else ''}{cause}. {REMEDY}") from error


def write_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan as JSON. The file is replaced whole or not at all.

    Args:
        plan: The plan to store.
        path: The file to write.

    Raises:
        AorpError: If the file cannot be written.
    """
    write_atomically(Path(path), plan_to_json(plan))


def read_plan(path: str | Path) -> Plan:
    """Read a plan that this or an earlier release wrote.

    Args:
        path: The plan's JSON file.

    Raises:
        AorpError: If the file cannot be read, is not a plan, or has a newer format.
    """
    return plan_from_json(read_text(Path(path), error=PlanningError), source=path)
