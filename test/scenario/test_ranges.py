"""Every number of the schema has a physical range."""

from typing import get_args, get_origin

import pytest
from pydantic import BaseModel

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.scenario.schema import Scenario


def numbers(kind, key=""):
    """The dotted key of each field that holds numbers, and how many of them."""
    inner = get_args(kind)
    if get_origin(kind) is dict:
        yield from numbers(inner[1], f"{key}.NAME")
    elif get_origin(kind) is tuple:
        if any(numbers(inner[0], key)):
            yield key, 1 if inner[-1] is ... else len(inner)
    elif inner:
        yield from numbers(inner[0], key)
    elif kind in (int, float):
        yield key, 0
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield from numbers(field.annotation, f"{key}.{name}".lstrip("."))


NUMBERS = dict(numbers(Scenario))


def is_refused(key, number):
    try:
        build_scenario({key: [number] * NUMBERS[key] if NUMBERS[key] else number})
    except ScenarioError as error:
        return f"{key}: should be" in str(error)
    return False


def test_the_walk_finds_plain_optional_and_listed_numbers():
    assert {
        "robot.speed": 0,
        "link.floor_dbm": 0,
        "radios.NAME.position": 2,
    }.items() < NUMBERS.items()


@pytest.mark.parametrize("number", [10**300, -(10**300)], ids=["huge", "hugely negative"])
def test_no_number_may_be_absurdly_large(number):
    assert [key for key in NUMBERS if not is_refused(key, number)] == []


def test_a_number_that_may_not_be_zero_may_not_be_next_to_nothing():
    assert [key for key in NUMBERS if is_refused(key, 0) and not is_refused(key, 1e-300)] == []
