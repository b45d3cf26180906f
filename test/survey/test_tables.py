import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aorp_ros.errors import SurveyError
from aorp_ros.scenario.geodesy import to_geographic
from aorp_ros.scenario.loading import build_scenario, load_scenario, with_changes
from aorp_ros.survey import table
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.log import ReadingLog, Record

ORIGIN = (48.1, -11.5)
SITE = {
    "link.threshold_dbm": -70,
    "radios.mast1": {"position": [0, 0], "mac": "aa:bb:cc:00:11:01"},
    "radios.mast2": {"position": [30, 0], "mac": "aa:bb:cc:00:11:02"},
    "pairs.yard": {"source": "mast1", "destination": "mast2", "rate_bps": 1000},
    "workspace.origin": ORIGIN,
}
PLACES = [(1.5, -2.25), (1200.5, 0.125), (0.0, 0.0), (7.0, 8.0)]
LEVELS = {1: [-61.5, -90.25, -40.0, -55.0], 2: [-71.0, -88.5, -66.0, -64.0]}
EXPECTED = {f"mast{n}": np.column_stack([PLACES, levels]) for n, levels in LEVELS.items()}


def long(header="radio,x,y,rssi_dbm", row="mast{n},{x},{y},{v}"):
    lines = [header] if header else []
    for n, levels in LEVELS.items():
        for (x, y), v in zip(PLACES, levels, strict=True):
            (lat,), (lon,) = to_geographic(ORIGIN, [x, y])
            others = {"lat": lat, "lon": lon, "west": -lon, "xcm": x * 100, "ycm": y * 100}
            lines.append(row.format(n=n, x=x, y=y, v=v, i=len(lines), raw=2 * v + 200, **others))
    return "\n".join(lines) + "\n"


def wide(header):
    rows = zip(range(4), PLACES, LEVELS[1], LEVELS[2], strict=True)
    return header + "".join(f"\n{i},{x},{y},{a},{b}" for i, (x, y), a, b in rows)


CLEAN = long()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **changes):
        files = content if isinstance(content, dict) else {"drive.csv": content}
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        values = SITE | {"survey": list(files)} | changes
        return read_survey(build_scenario(values, source=tmp_path / "site.yaml"))

    return read


def assert_clean(survey):
    assert set(survey.readings) == set(EXPECTED)
    for radio, readings in survey.readings.items():
        found = np.column_stack([readings.xy, readings.rssi_dbm])
        assert found == pytest.approx(EXPECTED[radio], abs=1e-3)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": f"Meßfahrt\n{CLEAN}".encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1200,5", "1.200,5"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "quoted decimal commas": long(row='mast{n},"{x}","{y}","{v}"').replace(".", ","),
    "aligned with spaces": long("# radio   x (m)  y (m)  rssi", "  mast{n}   {x}  {y} {v} dBm"),
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "titles": f"sep=,\nSurvey of x, y and more\n\n{CLEAN}",
    "blank rows and remarks": CLEAN.replace("\nmast2", "\n\n,,,\n# rain, at 3, 4\nmast2"),
    "a quote that is not closed": CLEAN.replace("mast2", '"mast2', 1),
    "a note of two lines": long("radio,x,y,rssi,note", 'mast{n},{x},{y},{v},"rain,\nthen sun"'),
    "units row": CLEAN.replace("\n", "\n,m,m,dBm\n", 1),
    "total row": CLEAN + "Average,302,1.4,-67\n",
    "repeated header": CLEAN.replace("\nmast2", "\nradio,x,y,rssi_dbm\nmast2", 1),
    "spellings": long("Signal Strength (dBm), Pos_Y ,Node ID,pos x [m]", "{v},{y},MAST {n},{x}"),
    "centimetres": long("radio,x_cm,Y (cm),rssi", "mast{n},{xcm},{ycm},{v}"),
    "units in cells": long(row="mast{n},{x} m,{y}m,{v} dBm").replace("-", "−"),
    "antenna lists": long("radio,rssi,x,y", "mast{n},{v} [-67, -77] dBm,{x},{y}"),
    "long rows": long(row="mast{n},{x},{y},{v},6,note"),
    "row names of R": long(row='"{i}","mast{n}",{x},{y},{v}'),
    "an id that is no radio": long("id,name,x,y,rssi", "{i},mast{n},{x},{y},{v}"),
    "radio column of any name": long("Sender,x,y,rssi"),
    "degrees": long("radio,Longitude,Latitude,rssi", "mast{n},{lon},{lat},{v}"),
    "hemispheres": long("radio,lat,lon,rssi", "mast{n},{lat}° N,{west}°W,{v}"),
    "WiGLE": long(
        "WigleWifi-1.4,appRelease=2.6,model=x\nMAC,SSID,Channel,RSSI,CurrentLatitude,CurrentLongitude",
        "AA:BB:CC:00:11:0{n},cafe,6,{v},{lat},{lon}",
    ),
    "a column a radio": wide(",x,y,mast1,mast2"),
    "columns with a signal word": wide("t,x,y,RSSI mast1,mast2 (dBm)"),
    "numbered columns": wide(",x,y,rssi_1,rssi_2"),
    "a file a radio": {
        f"mast{n}.csv": "x,y,rssi\n" + "\n".join(",".join(map(str, row)) for row in rows)
        for n, rows in enumerate(EXPECTED.values(), start=1)
    },
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_form_gives_the_clean_readings(read, content):
    survey = read(content)
    assert_clean(survey)
    assert not survey.left_out


COLUMNS = "survey_format.columns"
TOLD = {
    "headings": (
        long("wer,ost,nord,pegel"),
        {COLUMNS: {"x": "ost", "y": "nord", "rssi_dbm": "Pegel"}},
    ),
    "no header": (long(""), {COLUMNS: {"radio": 1, "x": 2, "y": 3, "rssi_dbm": 4}}),
    "device units": (
        long(row="mast{n},{x},{y},{raw}"),
        {"survey_format": {"scale": 0.5, "offset": -100}},
    ),
    "aliases": (wide(",x,y,a,b"), {"radios.mast1.alias": "a", "radios.mast2.alias": "b"}),
    "encoding": (
        CLEAN.replace("mast1", "мачта").encode("cp1251"),
        {"survey_format.encoding": "cp1251", "radios.mast1.alias": "мачта"},
    ),
}


@pytest.mark.parametrize(("content", "keys"), TOLD.values(), ids=TOLD)
def test_the_scenario_explains_the_rest(read, content, keys):
    assert_clean(read(content, **keys))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        *((f"mast1,3.5,3,{code}", "no reading") for code in ("", "-", "NaN", 0, -1, 100, 255)),
        *((f"mast1,3.5,3,{code}", "no reading") for code in (-200, -256, 2147483647)),
        *((f"mast1,3.5,3,{spike}", "impossible signal strength") for spike in (121, 12, "-inf")),
        ("mast1,3.5", "no reading"),
        ("mast1,,3,-50", "no position"),
        ("mast1,1e30,3,-50", "impossible position"),
        ("mast1,3.5,3,weak", "unreadable row"),
        ("mast1,3,5,-20,5,-50", "unreadable row"),
        ("#mast1,3.5,3,-50", "commented-out row"),
        ("shed,3.5,3,-50", "radio not in the scenario"),
    ],
)
def test_what_is_no_reading_is_counted_and_reported(read, caplog, row, reason):
    survey = read(f"{CLEAN}{row}\n")
    assert_clean(survey)
    assert survey.left_out == {reason: 1}
    assert "line 10" in caplog.text or "'shed'" in caplog.text or row[0] == "#"


def test_a_fix_at_null_island_is_no_position(read):
    survey = read(SAME["degrees"] + "mast1,0,0,-50\n")
    assert_clean(survey)
    assert survey.left_out == {"no position": 1}


REFUSED = [
    (long(row="mast{n},{x},{y},90/100"), "line 2: '90/100' is a link quality"),
    (long(row="mast{n},{x},{y},{raw}"), "not dBm.*survey_format.scale"),
    (long("radio,x,y,rssi (mW)"), "no column for rssi_dbm"),
    (long("radio,x,why,rssi"), "no column for y among 'radio', 'x', 'why'"),
    (long("radio,x,y,rssi,RSSI"), "4 .* and 5 .* could each be rssi_dbm"),
    (long("tx,rx,x,y,rssi", "mast{n},mast1,{x},{y},{v}"), "could each be radio"),
    (long(""), "no column for x"),
    ("x y mast1 mast2\n1 2      -60\n", "line 2: lacks cells"),
    (CLEAN.replace(".", ","), "decimal commas"),
    ('radio,x,y,rssi\nmast1,"1,500",2,-50\n', "line 2: '1,500' could have decimals or thousands"),
    (CLEAN.replace("\n", "\n,cm,cm,\n", 1), "line 2: positions are in cm"),
    (CLEAN + long("radio,y,x,rssi"), "line 10: the columns change"),
    (CLEAN + "x" * 200_000, "line 10: field larger"),
    (CLEAN.replace("mast2", "mats2"), "no readings of radio 'mast2', but of the unknown 'mats2'"),
    (wide(",x,y,rssi_0,rssi_1"), "radios.mast1.alias"),
    (long("radio,lon,lat,rssi", "mast{n},{lat},{lon},{v}"), "not swapped"),
    (long(row="mast{n},{lon},{lat},{v}"), "x and y hold degrees"),
    (b"PK\x03\x04", "workbook"),
    ("", "holds no table"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_an_unclear_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(SurveyError, match=f"drive.csv.*{message}"):
        read(content)


def test_degrees_need_an_origin(read):
    with pytest.raises(SurveyError, match=r"workspace.origin, such as \[48.1"):
        read(SAME["degrees"], **{"workspace.origin": None})


@pytest.mark.parametrize(("limit", "message"), [("MAX_BYTES", "larger"), ("MAX_READINGS", "most")])
def test_limits_on_size(read, monkeypatch, limit, message):
    monkeypatch.setattr(table, limit, 5)
    with pytest.raises(SurveyError, match=message):
        read(CLEAN)


def test_the_robots_log_is_a_survey_even_when_torn(read, tmp_path):
    log = ReadingLog(tmp_path / "readings.csv", "site")
    log.append([Record(0, "-1,2", 1.0, 2.0, -61.5), Record(1, "mast1", 3.0, 4.0, -72.5)])
    log.close()
    torn = log.path.read_bytes()[:-4]
    keys = {"radios.mast2.alias": "-1,2", "survey_format.offset": 10}
    readings = read(torn, **keys).readings
    assert {radio: list(each.rssi_dbm) for radio, each in readings.items()} == {"mast2": [-61.5]}
    with pytest.raises(SurveyError, match="Upgrade"):
        read(re.sub(rb"format \d+", b"format 99", torn))


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text('",;\t\n\r\0 -.#[]e1x²٣', max_size=6))
def test_damage_never_crashes_nor_lets_nonsense_through(read, start, cut, junk):
    try:
        survey = read(CLEAN[:start] + junk + CLEAN[start + cut :])
    except SurveyError as error:
        assert "drive.csv" in str(error)
    else:
        for readings in survey.readings.values():
            assert np.isfinite(readings.xy).all()
            assert ((readings.rssi_dbm >= -174) & (readings.rssi_dbm <= 30)).all()


@pytest.mark.parametrize(
    ("site", "other", "metres"),
    [("campus", "survey_gps.csv", 0.15), ("flat", "survey_as_published.csv", 0.001)],
)
def test_the_real_surveys_in_their_other_form(shared, site, other, metres):
    scenario = load_scenario(shared / "surveys" / site / "scenario.yaml")
    clean, found = read_survey(scenario), read_survey(with_changes(scenario, {"survey": other}))
    for radio, readings in clean.readings.items():
        assert np.abs(found.readings[radio].xy - readings.xy).max() < metres
        assert np.abs(found.readings[radio].rssi_dbm - readings.rssi_dbm).max() < 0.01
