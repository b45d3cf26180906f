import pytest
from hypothesis import given
from hypothesis import strategies as st

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.geodesy import to_geographic, to_local
from aorp_ros.scenario.keys import all_keys
from aorp_ros.scenario.loading import build_scenario, load_scenario, with_changes
from aorp_ros.scenario.writing import scenario_text

CLEAN = """\
/**:
  ros__parameters:
    link:
      threshold_dbm: -70.0
      bandwidth_hz: 2000000.0
    robot:
      speed: 2.0
    radios:
      barn: {position: [0.0, 0.0]}
      gate: {position: [30.0, 5.0]}
    pairs:
      yard: {source: barn, destination: gate, rate_bps: 1000000.0}
"""
SPEED = "    robot:\n      speed: 2.0\n"
WITHOUT_SPEED = CLEAN.replace(SPEED, "")
INDENTED = "".join(f"  {line}\n" for line in CLEAN.splitlines())


def section(node, line):
    return f"{node}:\n  ros__parameters:\n    {line}\n"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "site.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return load


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "legacy comment": f"# Größe\n{CLEAN}".encode("cp1252"),
    "comment in any encoding": CLEAN.encode() + b"# \x1b$BCO?^\x1b(B \xc2\x81\xc2\x85 \xb5\xd8\n",
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "exponents": CLEAN.replace("2000000.0", "2e6").replace("1000000.0", "1.0E+6"),
    "integers": CLEAN.replace(".0", ""),
    "tab after a key": CLEAN.replace("speed: ", "speed:\t"),
    "document markers": f"---\n{CLEAN}---\n",
    "dotted key": WITHOUT_SPEED + "    robot.speed: 2\n",
    "empty section": CLEAN + "    workspace:\n",
    "format number": CLEAN + "    format: 1\n",
    "namespace in the name": CLEAN.replace("/**", "/rover/**"),
    "namespace above": "rover:\n" + INDENTED.replace("/**", "planner"),
    "node over wildcard": section("executive", "robot.speed: 2") + CLEAN.replace("2.0", "9.0"),
    "renamed node": WITHOUT_SPEED + section("my_planner", "robot: {speed: 2}"),
    "foreign node": CLEAN + section("amcl", "max_beams: 60"),
    "node's own start-up keys": CLEAN + section("planner", "self_start: false"),
    "anchors": CLEAN.replace("barn: {", "barn: &b {").replace("gate: {", "gate: {<<: *b, "),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_ways_of_writing_give_the_same_scenario(load, content):
    assert load(content).model_dump() == load(CLEAN).model_dump()


@pytest.mark.parametrize("name", ["1", "007", "1.10", "10.0.0.1", "no", "12:30", "1e3", "Ünï"])
def test_a_name_stays_as_written(load, name):
    scenario = load(CLEAN.replace("barn", name))
    assert list(scenario.radios) == [name, "gate"]
    changed = with_changes(scenario, {f"radios.{name}.threshold_dbm": -60})
    assert changed.threshold_dbm(changed.pairs["yard"].source) == -60


def test_nodes_may_differ_in_their_clock(load):
    text = CLEAN + section("planner", "use_sim_time: true")
    assert load(text + section("simulator", "use_sim_time: false")).use_sim_time


SQUARES = "'POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))', " * 200
REFUSED = [
    (CLEAN.replace("speed", "sped"), "robot.sped: unknown key. Did you mean 'speed'"),
    (CLEAN.replace("rate_bps", "rate"), "Did you mean 'rate_bps'"),
    (CLEAN + "    p_connect: 0.8\n", "Did you mean link.p_connect"),
    (CLEAN.replace("ros__", "ros_"), "Did you mean 'ros__parameters'"),
    (CLEAN.replace("source: barn", "source: bran"), "unknown radio 'bran'.*Did you mean 'barn'"),
    (CLEAN.replace("source: barn", "source: gate"), "both 'gate'"),
    (CLEAN.replace("source: barn, ", ""), "pairs.yard: .*Give source and destination"),
    (CLEAN.replace("1000000.0", "16e6"), "16,000,000.*ρ.*Lower the rates"),
    (CLEAN.replace("2.0", ".nan"), "robot.speed: should be a finite number"),
    (CLEAN.replace("2.0", "true"), "robot.speed: expected a number"),
    (CLEAN.replace("2.0", "2,5"), "robot.speed.*decimals with a point"),
    (CLEAN.replace("2.0", "-2"), "robot.speed: should be greater than"),
    (CLEAN.replace("-70.0", "70"), "link.threshold_dbm"),
    (CLEAN.replace("      threshold_dbm: -70.0\n", ""), "link.threshold_dbm: is missing"),
    (CLEAN.replace("30.0, 5.0", "30,0, 5,0"), r"radios.gate.position: .*\[x, y\]"),
    (CLEAN + "    workspace.bounds: [0, 9, 9, 0]\n", "workspace.bounds.*no area"),
    (CLEAN + "    pairs.yard.region: POLYGON ((0 0, 1 1))\n", "pairs.yard.region: not valid WKT"),
    (CLEAN + "    workspace.keep_out: LINESTRING (0 0, 1 1)\n", "keep_out: a LineString"),
    (CLEAN + "    pairs.yard.enabled: false\n", "no enabled pair"),
    (CLEAN + SPEED, "line 13: duplicate key 'robot', already on line 6"),
    (CLEAN + "    robot.speed: 3\n", "duplicate key 'robot.speed'"),
    (CLEAN + "    format: 2\n", "Upgrade"),
    (CLEAN + "  survey: a.csv\n", "survey' is not under 'ros__parameters'"),
    (CLEAN + "---\n" + CLEAN, "second document"),
    (CLEAN.replace("    robot", "\trobot"), "line 6.*not tabs"),
    (CLEAN + "    survey: &a [*a]\n", "refers to itself"),
    (CLEAN + "    survey: !!python/name:os.getcwd\n", "line 13: not valid YAML"),
    (
        CLEAN + section("planner", "robot.speed: 1") + section("executive", "robot.speed: 3"),
        "1 for /planner but 3 for /executive",
    ),
    *(
        (CLEAN + section(node, "robt.speed: 3"), "robt: unknown key. Did you mean 'robot'")
        for node in ("aorp_planner", "/rover/aorp_executive", "aorp_spool_barn")
    ),
    (section("amcl", "max_beams: 60"), "no section for this package"),
    (CLEAN + f"    survey: {'[' * 3000}{']' * 3000}", "line 13: .*nest"),
    (CLEAN + f"    survey: [{'1,' * 300_000}", "line 13: more than 200,000 values"),
    (CLEAN + f"    pairs.yard.region: {'GEOMETRYCOLLECTION (' * 30_000}", "nested too deeply"),
    (CLEAN + "".join(f"    k{n}: 1\n" for n in range(2000)), "50 or more problems"),
    (
        CLEAN + f"    workspace.keep_out: [{SQUARES}POLYGON ((0 0))]\n",
        "keep_out: not valid WKT",
    ),
    ("", "holds no parameters"),
    (bytes(range(32)) * 9, "not a text file"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_mistake_names_the_file_and_the_cause(load, content, message):
    with pytest.raises(ScenarioError, match=f"site.yaml.*{message}"):
        load(content)


def test_aliases_cannot_blow_a_small_file_up(load):
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(ScenarioError, match="more than"):
        load("\n".join(["l0: &l0 [1]", *levels]))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ScenarioError, match=r"gone\.yaml: cannot be read"):
        load_scenario(tmp_path / "gone.yaml")


def test_radios_in_degrees_follow_the_origin():
    radio = {"radios.mast": {"latitude": 45.001, "longitude": 7.001}}
    scenario = build_scenario(radio | {"workspace.origin": [45, 7]})
    # At 45° a degree is 78,847 m to the east and 111,132 m to the north.
    assert scenario.radios["mast"].position == pytest.approx((78.847, 111.132), abs=0.01)
    assert build_scenario(scenario.model_dump()).radios == scenario.radios
    moved = with_changes(scenario, {"workspace.origin": [45.001, 7.001]})
    assert moved.radios["mast"].position == (0, 0)


@pytest.mark.parametrize(
    ("radio", "origin", "message"),
    [
        ({"latitude": 45, "longitude": 7}, None, "workspace.origin: is missing"),
        ({"latitude": 7, "longitude": 45}, [45, 7], "swapped"),
        ({"latitude": -45, "longitude": -173}, [45, 7], "km from"),
        ({"latitude": 45}, [45, 7], "both latitude and longitude"),
        ({"latitude": 45, "longitude": 7, "position": [5, 5]}, [45, 7], "only one"),
        ({"position": [45.001, 7.001]}, [45, 7], "looks like degrees"),
    ],
)
def test_unclear_degrees_are_refused(radio, origin, message):
    with pytest.raises(ScenarioError, match=message):
        build_scenario({"radios.mast": radio, "workspace.origin": origin})


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(-2e4, 2e4), st.floats(-2e4, 2e4))
def test_metres_survive_the_trip_through_degrees(lat, lon, x, y):
    degrees = to_geographic((lat, lon), [[x, y]])
    assert to_local((lat, lon), *degrees)[0] == pytest.approx([x, y], abs=0.01)


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
ANYTHING = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)


@given(st.dictionaries(st.sampled_from(list(all_keys())), ANYTHING, max_size=3))
def test_any_values_are_taken_or_refused_cleanly(values):
    try:
        scenario = build_scenario(values)
    except ScenarioError as error:
        assert str(error).startswith("scenario: ")
    else:
        assert with_changes(scenario, {}).model_dump() == scenario.model_dump()


@given(name=st.text(st.characters(categories=("L", "N", "P", "S", "Zs")), min_size=1, max_size=8))
def test_written_text_reads_back(tmp_path, name):
    values = {"radios": {"mast": {"position": [1e-7, 2.0], "alias": name}}}
    (tmp_path / "s.yaml").write_text(scenario_text(values, heading="two\nlines"), encoding="utf-8")
    mast = load_scenario(tmp_path / "s.yaml", needs_pairs=False).radios["mast"]
    assert (mast.position, mast.alias) == ((1e-7, 2.0), name.replace("\xa0", " "))
