"""Logs in the layouts of real tools: read with a scenario, and by `aorp init` without one."""

import bz2
import csv
import gzip
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from aorp_ros import api
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.geodesy import to_geographic
from aorp_ros.scenario.loading import build_scenario, load_scenario, with_changes
from aorp_ros.survey import table
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.validation import hears_weak, why_unusable

FIELD = sorted((Path(__file__).parent / "field").iterdir())


@pytest.mark.parametrize("folder", FIELD, ids=lambda folder: folder.name)
def test_a_field_log_predicts_as_its_plain_twin_and_init_finds_its_radios(aorp, tmp_path, folder):
    scenario = load_scenario(folder / "scenario.yaml")
    plain = with_changes(scenario, {"survey": "plain.csv"})
    rows = len((folder / "plain.csv").read_text().splitlines()) - 1
    readings = read_survey(scenario).readings
    assert sum(map(len, readings.values())) == rows
    for radio, own in readings.items():
        found, wanted = (np.array(api.predict(s, radio, own.xy + 3)) for s in (scenario, plain))
        assert found == pytest.approx(wanted, abs=0.1)

    outcome = aorp("init", folder / "log.csv", "--out", tmp_path / "new.yaml")
    drafted = load_scenario(tmp_path / "new.yaml")
    assert {radio.alias or name for name, radio in drafted.radios.items()} == set(scenario.radios)
    assert sum(map(len, read_survey(drafted).readings.values())) == rows
    assert "signal from" in outcome.out
    assert "not in the scenario" not in outcome.err


ORIGIN = (47.0, 8.0)
RADIOS = {"barn": (0.0, 0.0), "gate": (300.0, 100.0)}
RANDOM = np.random.default_rng(0)
XY = RANDOM.uniform((-100, -150), (400, 250), (40, 2)).round(2)
LEVELS = {
    name: (-30 - 28 * np.log10(np.hypot(*(XY - at).T)) + RANDOM.normal(0, 3, len(XY))).round()
    for name, at in RADIOS.items()
}


def values(place, radio):
    (x, y), v = XY[place], int(LEVELS[radio][place])
    (lat, at_lat), (lon, at_lon) = to_geographic(ORIGIN, [(x, y), RADIOS[radio]])
    noise = np.random.default_rng([place, len(radio)]).normal(0, 2, 4).round().astype(int)
    number = list(RADIOS).index(radio) + 1
    cells = {"x": x, "y": y, "lat": lat, "lon": lon, "v": v, "r": radio, "n": number, "p": place}
    cells |= {
        "at_lat": at_lat,
        "at_lon": at_lon,
        "at_x": RADIOS[radio][0],
        "at_y": RADIOS[radio][1],
    }
    cells |= {"e": noise, "like": v + noise, "share": 2 * (v + 110), "other": -60 - place % 7}
    cells |= {"mac": f"a4:2b:b0:11:22:3{number}", "total": v + 25 + noise[0]}
    cells |= {"lat7": round(lat * 1e7), "lon7": round(lon * 1e7)}
    return cells | {name: int(levels[place]) for name, levels in LEVELS.items()}


def long(header, row):
    lines = (row.format(**values(place, radio)) for place in range(len(XY)) for radio in RADIOS)
    return "\n".join([header, *lines]) + "\n"


def wide(header, row):
    return "\n".join([header, *(row.format(**values(p, "barn")) for p in range(len(XY)))]) + "\n"


def garbled(text, junk, every=11):
    lines = text.splitlines()
    for number in range(len(lines) - 1, 0, -every):
        lines.insert(number, junk)
    return "\n".join(lines) + "\n"


def workbook(**sheets):
    book, content = Workbook(), io.BytesIO()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in row])
    book.save(content)
    return content.getvalue()


PLAIN = long("radio,x,y,rssi", "{r},{x},{y},{v}")
SPACED = PLAIN.replace(",", " ")
SHEETS = {radio: wide("x,y,RSSI", f"{{x}},{{y}},{{{radio}}}") for radio in RADIOS}
LAYOUTS = {
    "a packet's id": long("id,dev,gtw_id,rssi,lat,lng", "{p},rover,{r},{v},{lat},{lon}"),
    "two trackers": long("Device ID,Gateway EUI,RSSI,X,Y", "t{e[0]},{r},{v},{x},{y}"),
    "radio is a technology": long("radio,cell,signal,lat,lon", "LTE,{r},{v},{lat},{lon}"),
    "the serving cell's RSRP": long(
        "Serving Cell,RSSI,Serving RSRP (dBm),NRxRSRP,Latitude,Longitude,ServingCell_Lat,"
        "ServingCell_Lon",
        "{r},{other},{v},{like[0]},{lat},{lon},{at_lat},{at_lon}",
    ),
    "no RSRP on this network": long("CellID,RSRP,RSSI,x,y", "{r},-,{v},{x},{y}"),
    "a signal in per cent": long("ap,signal,level,noise,x,y", "{r},{share},{v},{other},{x},{y}"),
    "a radio column of any name": long("Quelle,mode,x,y,rssi", "{r},auto,{x},{y},{v}"),
    "the plain position is the gateway's": long(
        "gateway,lat,lon,tracker_lat,tracker_lon,pktRssi", "{r},{at_lat},{at_lon},{lat},{lon},{v}"
    ),
    "the sender moves": long(
        "Tx Lat;Tx Long;Rx Lat;Rx Long;Rx Name;Rx Signal", "{lat};{lon};{at_lat};{at_lon};{r};{v}"
    ),
    "two positions in metres": long(
        "anchor,anchor_x,anchor_y,tag_x,tag_y,vel_x,vel_y,rss",
        "{r},{at_x},{at_y},{x},{y},{e[0]},{e[1]},{v}",
    ),
    "only the robot's heading is known": long("device,heard by,x,y,rssi", "rover,{r},{x},{y},{v}"),
    "two antennas a gateway": long("gateway,x,y,rssi_a,rssi_b", "{r},{x},{y},{v},{like[0]}"),
    "both directions": long("gw,ED RSSI,GW RSSI,x,y", "{r},{v},{like[0]},{x},{y}"),
    "an accelerometer": long("ap,acc_x,acc_y,lat,lon,rssi", "{r},{e[0]},{e[1]},{lat},{lon},{v}"),
    "MAVLink's degrees": long("radio,lat,lon,rssi", "{r},{lat7},{lon7},{v}"),
    "UTM": wide("UTM_E,UTM_N,yaw,barn,gate", "{x},{y},{other},{barn},{gate}"),
    "a column a radio, and a phone": wide(
        "Coord X [m],Coord Y [m],device,RSSI barn,RSSI gate", "{x},{y},p{e[0]},{barn},{gate}"
    ),
    "secondary cells": long(
        "PCell_RSSI_max,SCell_RSRP_max,PCell_RSRP_max,SCell_Cell_ID,PCell_Cell_ID,lat,lon",
        "{total},{other},{v},{p},{r},{lat},{lon}",
    ),
    "a drive-test tool": long(
        "Lon.;Lat.;Physical cell identity;RSSI;RSRP (pcell)", "{lon};{lat};{r};{total};{v}"
    ),
    "UMTS": long("lat,lon,PSC,RSSI,RSCP", "{lat},{lon},{r},{total},{v}"),
    "a radio's RSSI beside its RSRP": wide(
        "x,y,RSSI_barn,RSRP_barn,RSSI_gate,RSRP_gate", "{x},{y},{total},{barn},{other},{gate}"
    ),
    "tshark": long(
        "wlan.sa,radiotap.dbm_antsignal,radiotap.dbm_antnoise,x,y",
        '{r},"{v},{like[0]},{like[1]}",{other},{x},{y}',
    ),
    "a range beside each signal": wide(
        "x,y,anchor1,anchor2,rssi_barn,rssi_gate", "{x},{y},{x},{y},{barn},{gate}"
    ),
    "statistics": long("ap,x,y,rssi_min,rssi_max,rssi_mean", "{r},{x},{y},{other},{total},{v}"),
    "statistics of each radio": wide(
        "x,y,barn_rssi_min,barn_rssi,gate_rssi_min,gate_rssi", "{x},{y},{other},{barn},-99,{gate}"
    ),
    "a signal of any name": long("Passerelle;x;y;Puissance reçue", "{r};{x};{y};{v}"),
    "odometry beside localisation": long(
        "odom_x,odom_y,amcl_x,amcl_y,ap,rssi", "{y},{x},{x},{y},{r},{v}"
    ),
    "the robot is the target": long(
        "anchor,anchor_x,anchor_y,target_x,target_y,rssi", "{r},{at_x},{at_y},{x},{y},{v}"
    ),
    "two positions under one heading": long(
        "gateway,lat,lon,device,lat,lon,rssi", "{r},{at_lat},{at_lon},rover,{lat},{lon},{v}"
    ),
    "German": long("Sender;Breitengrad;Längengrad;Pegel (dBm)", "{r};{lat};{lon};{v}"),
    "aligned columns": long("AP    Pos X    Pos Y    RSSI (dBm)", "{r}    {x}    {y}    {v}"),
    "a date among spaces": long("time node x y rssi", "2025-05-01 10:00:{p:02} {r} {x} {y} {v}"),
    "a serial monitor": long(
        "10:00:00.000 -> node,x,y,rssi", "10:00:{p:02}.123 -> {r},{x},{y},{v}"
    ),
    "a title like a header": f"Radio signal at x y\n{PLAIN}",
    "a comment like a header": f"# radio, signal, y, x\n{PLAIN}",
    "such a title over spaces": f"Radio signal y x\n# by the barn\n{SPACED}",
    "100 titles": "Survey of the yard\n" * 100 + PLAIN,
    "a header under the first rows": PLAIN.replace("\nbarn", "\nradio,x,y,rssi\nbarn", 3),
    "any row of units": PLAIN.replace("\n", "\ntext,east of the barn,north,power\n", 1),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "a workbook": workbook(Notes="Radio signal at x y", Data=f"Yard\n\n{PLAIN}"),
    "a sheet a radio": workbook(**SHEETS),
}
CORRUPT = {
    "bytes": garbled(PLAIN, "b\x03rn,1\x07\xfe~,3@,-8\x19"),
    "a quote": garbled(PLAIN, 'gate,"4~,3,-80'),
    "messages": garbled(PLAIN, "CRC error,-,bad packet,retry 3"),
    "torn lines": garbled(SPACED, "gate 12.5"),
}


def read(folder, content, **changes):
    (folder / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    radios = {name: {"position": at} for name, at in RADIOS.items()}
    keys = {"survey": "log.csv", "radios": radios, "workspace.origin": ORIGIN} | changes
    return read_survey(build_scenario(keys, source=folder / "site.yaml"))


@pytest.fixture
def init(aorp, tmp_path):
    def init(content, *options):
        log, out = tmp_path / "log.csv", tmp_path / "new.yaml"
        log.write_bytes(content.encode() if isinstance(content, str) else content)
        out.unlink(missing_ok=True)
        outcome = aorp("init", log, "--out", out, *options)
        outcome.scenario = load_scenario(out, needs_pairs=False) if out.exists() else None
        return outcome

    return init


def assert_the_readings(survey):
    """Whatever the radios are called, and wherever the origin is."""
    assert len(survey.readings) == len(LEVELS)
    for readings, levels in zip(survey.readings.values(), LEVELS.values(), strict=True):
        assert list(readings.rssi_dbm) == list(levels)
        assert readings.xy - readings.xy[0] == pytest.approx(XY - XY[0], abs=0.05)


@pytest.mark.parametrize("name", LAYOUTS | CORRUPT)
def test_a_layout_is_read_with_a_scenario_and_without(tmp_path, init, name):
    content = (LAYOUTS | CORRUPT)[name]
    survey = read(tmp_path, content)
    assert_the_readings(survey)
    assert survey.left_out == ({"unreadable row": 8} if name in CORRUPT else {})
    drafted = init(content).scenario
    assert (list(drafted.radios), len(drafted.pairs)) == (list(RADIOS), 1)
    assert_the_readings(read_survey(drafted))


@pytest.mark.parametrize("name", ["the sender moves", "two positions in metres"])
def test_the_position_that_stands_still_is_the_radios(init, name):
    barn, gate = init(LAYOUTS[name]).scenario.radios.values()
    assert np.subtract(gate.position, barn.position) == pytest.approx(RADIOS["gate"], abs=0.05)


def test_a_row_may_list_several_gateways_in_any_order(tmp_path, init):
    slots = ",".join(f"rx_metadata.{n}.gateway_id,rx_metadata.{n}.rssi" for n in range(3))
    lines = wide(f"x,y,{slots}", "{x},{y},barn,{barn},gate,{gate},,").splitlines()
    lines[21:] = wide("", "{x},{y},gate,{gate},barn,{barn},,").splitlines()[21:]
    content = "\n".join(lines)
    for survey in (read(tmp_path, content), read_survey(init(content).scenario)):
        assert not survey.left_out
        for radio, levels in LEVELS.items():
            found = zip(
                survey.readings[radio].xy[:, 0], survey.readings[radio].rssi_dbm, strict=True
            )
            assert sorted(found) == sorted(zip(XY[:, 0], levels, strict=True))


def test_numbered_signals_are_numbered_radios_where_no_slot_names_one(tmp_path):
    content = wide("x,y,mac1,rssi1,mac2,rssi2", "{x},{y},aa:01,{barn},bb:02,{gate}")
    radios = {f"anchor{n}": {"position": at} for n, at in enumerate(RADIOS.values(), start=1)}
    assert_the_readings(read(tmp_path, content, radios=radios))


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("lat,lon", "S 33.9005,W 70.6025"),
        ("LATITUDE N/S,LONGITUDE E/W", "33.9005S,70.6025W"),
        ("lat,N/S,lon,E/W", "33.9005,S,70.6025,W"),
        ("lat,lon", "33°54'01.8\"S,70°36'09\"W"),
        ("lat,lon", "-33° 54.03',-70° 36.15'"),
        ("lat,lat_dir,lon,lon_dir", "3354.0300,S,07036.1500,W"),
        ("lat_e6,lon_e6", "-33900500,-70602500"),
    ],
)
def test_each_notation_of_degrees_gives_the_same_place(tmp_path, header, place):
    keys = {"workspace.origin": (-33.9005, -70.6025)}
    survey = read(tmp_path, f"{header},radio,rssi\n{place},barn,-70\n", **keys)
    assert survey.readings["barn"].xy == pytest.approx(np.zeros((1, 2)), abs=0.01)


@pytest.mark.parametrize(
    ("junk", "reason"),
    [
        ("gate,12.5,-99999,-80,OK,9", "impossible position"),
        ("gate,12.5,3.5,-80,CRC_BAD,9", "bad checksum"),
        ("gate,12.5,3.5,-80,OK,0", "no position"),
    ],
)
def test_a_bad_row_that_looks_like_a_good_one_is_left_out(tmp_path, junk, reason):
    content = long("node,x,y,rssi,crc,sats", "{r},{x},{y},{v},OK,9")
    survey = read(tmp_path, garbled(content, junk, every=30))
    assert_the_readings(survey)
    assert survey.left_out == {reason: 3}


@pytest.mark.parametrize("far", ["gate,9000,1,-150\n", "gate,9000,1,-80\n" * 3])
def test_a_far_reading_stays_if_it_is_weak_or_has_company(tmp_path, far):
    assert not read(tmp_path, PLAIN + far).left_out


def test_init_asks_whether_x_and_y_are_degrees(init):
    content = long("X,Y,ap,rssi", "{lon},{lat},{r},{v}")
    assert "--latitude-column and --longitude-column" in init(content).err
    told = init(content, "--latitude-column", "Y", "--longitude-column", "X")
    assert_the_readings(read_survey(told.scenario))


def test_the_robot_may_rest_for_the_first_thousand_rows(tmp_path):
    header, first, second, *rows = LAYOUTS["the plain position is the gateway's"].splitlines()
    survey = read(tmp_path, "\n".join([header, *[first, second] * 500, *rows * 10]))
    assert survey.readings["gate"].xy[-1] == pytest.approx(XY[-1], abs=0.01)


ONE_TRANSMITTER = {
    "antennas": wide(
        "robot_pos_x robot_pos_y UL_level UR_level C_level UL_level_a UR_level_a C_level_a",
        "{x} {y} {share} {share} {share} {v} {like[0]} {like[1]}",
    ),
    "directions": wide("lat,lon,ED RSSI,GW RSSI", "{lat},{lon},{v},{like[0]}"),
    "any headings": wide("x,y,alpha,beta,gamma", "{x},{y},{v},{like[0]},{like[1]}"),
}


@pytest.mark.parametrize("content", ONE_TRANSMITTER.values(), ids=ONE_TRANSMITTER)
def test_columns_of_one_transmitter_become_one_radio(init, content):
    outcome = init(content)
    (readings,) = read_survey(outcome.scenario).readings.values()
    assert (list(readings.rssi_dbm), outcome.scenario.pairs) == (list(LEVELS["barn"]), {})
    assert "one transmitter" in outcome.err


def test_twins_are_merged_among_other_radios_unless_told_apart(init):
    content = wide("x,y,barn up,barn down,gate", "{x},{y},{v},{like[0]},{gate}")
    assert list(init(content).scenario.radios) == ["barn_up", "gate"]
    assert len(init(content, "--separate").scenario.radios) == 3


def test_rows_of_one_transmitter_are_not_paired(init):
    drafted = init(wide("ssid,x,y,rssi", "home,{x},{y},{v}\nguest,{x},{y},{like[0]}")).scenario
    assert (len(drafted.radios), drafted.pairs) == (2, {})


def test_spellings_are_one_radio_and_a_hash_may_begin_a_name(init):
    content = (
        PLAIN.replace("gate", "#3").replace("barn", "Anchor1", 9).replace("barn", "anchor 1", 9)
    )
    drafted = init(content.replace("barn", "anchor1")).scenario
    assert [radio.alias or name for name, radio in drafted.radios.items()] == ["anchor1", "#3"]
    assert_the_readings(read_survey(drafted))


def test_init_names_its_options_and_obeys_them(init):
    content = long("Wer,Rechts,Hoch,Pegel", "{n},{x},{y},{share}")
    refused = init(content)
    assert (refused.status, "survey_format" in refused.err) == (2, False)
    assert "'Rechts'" in refused.err
    assert "--x-column and --y-column" in refused.err
    options = ["--x-column", "Rechts", "--y-column", "3", "--radio-column", "Wer"]
    assert "--signal-column" in init(content, *options).err
    assert "--scale and --offset" in init(content, *options, "--signal-column", "Pegel").err
    told = init(content, *options, "--signal-column", "Pegel", "--scale", 0.5, "--offset", -110)
    assert_the_readings(read_survey(told.scenario))
    assert "'Nope', which --x-column names" in init(PLAIN, "--x-column", "Nope").err


def test_check_and_predict_say_which_columns_they_used(aorp, tmp_path):
    site = FIELD[0] / "scenario.yaml"
    (tmp_path / "at.csv").write_text("radio,x,y\n-,-,-\n11,5,5\n")
    outcome = aorp("predict", site, "--at", tmp_path / "at.csv")
    assert len(outcome.out.splitlines()) == 2
    assert "radio from 'CellID'" in outcome.err
    assert "signal from 'RSRP'" in aorp("check", site).out


@pytest.mark.parametrize("fix", ["0,0", ","])
def test_a_log_without_a_fix_is_told_so(init, tmp_path, fix):
    content = long("radio,lat,lon,rssi", f"{{r}},{fix},{{v}}")
    with pytest.raises(SurveyError, match="no reading has a GPS fix"):
        read(tmp_path, content, **{"workspace.origin": None})
    assert "no reading has a GPS fix" in init(content).err


def test_init_speaks_of_no_scenario_when_it_leaves_radios_out(init):
    outcome = init(PLAIN + "".join(f"passer{n},1,2,-90\n" for n in range(30)) + ",1,2,-90\n")
    assert list(outcome.scenario.radios) == list(RADIOS)
    assert "scenario" not in outcome.err.replace("scenario_draft", "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (garbled(PLAIN, "gate,1,2,70/100"), "link quality"),
        (garbled(PLAIN, "gate,1 ft,2 ft,-70"), "'1 ft' is not a usable number"),
        (garbled(PLAIN, "gate,1~,2,-70", every=2), "more rows are unreadable"),
        (PLAIN + "barn,1,2,-50\n" * 300 + "gate,1,2,weak\n" * 50, "'weak' is not a usable"),
        (long("r,tx_lat,tx_lon,rx_lat,rx_lon,rssi", "{r},{lat},{lon},{lon},{lat},{v}"), "each be"),
        (gzip.compress(PLAIN.encode())[:-20], "cannot be unpacked"),
        (workbook(Notes="nothing,here"), "no column for x"),
    ],
    ids=range(7),
)
def test_what_is_misunderstood_is_still_refused(tmp_path, content, message):
    with pytest.raises(SurveyError, match=message):
        read(tmp_path, content)


def test_the_limit_holds_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 50_000)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 60_000)
    for content in (gzip.compress(PLAIN.encode() * 99), archive.getvalue()):
        with pytest.raises(SurveyError, match="larger than the limit"):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("levels", "suspects", "are_real"),
    [
        (range(-135, -100), [-127, -128, -128], True),
        (range(-126, -100), [-127, *[-128] * 30], True),  # the end of the receiver's scale
        (range(-95, -50), [-127, -128, -128], False),
        (range(-135, -100), [-128] * 30, False),
        (range(-95, -50), [-150] * 9, False),
    ],
)
def test_a_radios_other_readings_tell_a_code_from_a_weak_signal(
    tmp_path, levels, suspects, are_real
):
    levels = [level for level in levels if level not in (-127, -128)]
    rows = [f"barn,{n},1,{level}" for n, level in enumerate([*levels, *suspects])]
    survey = read(tmp_path, "\n".join(["radio,x,y,rssi", *rows, "gate,1,1,-126"]))
    assert list(survey.readings["barn"].rssi_dbm) == levels + suspects * are_real


def test_a_live_weak_reading_is_real_where_the_link_works_so_low():
    radios = {"lora": {"position": [0, 0], "threshold_dbm": -125}, "wifi": {"position": [1, 0]}}
    scenario = build_scenario({"radios": radios})
    assert [why_unusable(-127, hears_weak(scenario, r)) for r in radios] == [None, "no reading"]


def test_radios_that_all_coincide_get_a_warning(tmp_path, caplog):
    pair = {"source": "barn", "destination": "gate", "rate_bps": 1}
    keys = {"pairs.p": pair, "link.threshold_dbm": -90}
    read(tmp_path, PLAIN, **keys)
    assert "radios coincide" not in caplog.text
    read(tmp_path, PLAIN, **keys, **{"radios.gate.position": [3, 4]})
    assert "coincide, to within 5.0 m" in caplog.text


WORDS = ["radio", "id", "x", "y", "lat", "lon", "rx", "tx", "rssi", "RSRP", "level", "cell", "name"]
WORDS += ["e", "n", "(dBm)", "%", "#", "1", "barn", "gate"]
HEADING = st.lists(st.sampled_from(WORDS), max_size=3).map(" ".join)
CELL = st.sampled_from(
    ["", "-", "barn", "gate", "#3", "1", "-70", "47.001", "8", '"', "1e999", "²"]
)


@settings(max_examples=60)
@given(
    st.lists(HEADING, max_size=4).flatmap(lambda h: st.permutations([*h, "x", "y", "rssi"])),
    st.lists(st.lists(CELL, min_size=2, max_size=8), max_size=10),
    st.sampled_from(",; "),
    st.sampled_from([{}, {"radios": {}}]),
)
def test_any_table_is_read_or_refused_cleanly(tmp_path, header, rows, separator, keys):
    try:
        survey = read(tmp_path, "\n".join(map(separator.join, [header, *rows * 3])), **keys)
    except SurveyError as error:
        assert "log.csv" in str(error)
    else:
        for readings in survey.readings.values():
            assert np.isfinite(readings.xy).all()
            assert set(readings.rssi_dbm) <= {1, -70, 8}
