"""Our reading of YAML's events, against PyYAML's own loader."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from aorp_ros.scenario.yaml_values import Refusal, parse_values

TEXT = st.text("ab <&*:#-'\"\n", max_size=4)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=60)
@given(VALUES, st.booleans(), st.booleans())
def test_what_pyyaml_writes_reads_back(value, is_flow, has_tags):
    twice = [value, value]  # the second is written as an alias
    assert (
        parse_values(yaml.safe_dump(twice, default_flow_style=is_flow, canonical=has_tags)) == twice
    )


def test_merged_keys_yield_to_the_mappings_own_and_to_earlier_ones():
    text = (
        "a: &a {x: 1, y: 1, z: 1}\nb: &b {x: 2, w: 2}\nc: {y: 3, <<: [*a, *b], z: 3}\nd: {<<: *b}"
    )
    assert parse_values(text) == yaml.safe_load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: *b", "alias of nothing"),
        ("<<: 3", "merges only mappings"),
        ("[1, 2]: 3", "plain name"),
        ("a: !!set {b}", "Remove the tag"),
        ("a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50)), "deeply"),
    ],
    ids=range(5),
)
def test_what_has_no_plain_value_is_refused(text, message):
    with pytest.raises(Refusal, match=message):
        parse_values(text)
