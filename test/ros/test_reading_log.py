from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ros.disk import full_disk
from ros.sites import surveyed

from aorp_ros.errors import StorageError
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.log import ReadingLog, Record

finite = st.floats(-1e6, 1e6)
records = st.builds(Record, st.integers(0, 10**6).map(float), st.text(), finite, finite, finite)


def numbered(count):
    return [Record(float(n), "a1", n / 8, 0.5, -50.0 - n % 7) for n in range(count)]


def written(path, entries):
    with closing(ReadingLog(path, "site")) as log:
        log.append(entries)
    return log


@settings(max_examples=40)
@given(st.lists(records, min_size=1, max_size=5), records, st.integers(0, 30))
def test_a_torn_end_costs_only_its_record(tmp_path_factory, entries, later, torn):
    path = tmp_path_factory.mktemp("log") / "readings.csv"
    log_id, content = written(path, entries).id, path.read_bytes()
    torn = min(torn, len(content.split(b"\n")[-2]))
    path.write_bytes(content[: len(content) - torn])
    assert written(path, [later]).id == log_id
    with closing(ReadingLog(path, "site")) as log:
        assert log.read(0, 99) == [*(entries[:-1] if torn else entries), later]


def test_any_range_is_read_back_past_damaged_rows(tmp_path, caplog):
    path, entries = tmp_path / "readings.csv", numbered(2500)
    written(path, entries[:1000])
    with path.open("ab") as stream:
        stream.write(b"\0\0\xff\nnan,a1,0,0,-50\n")
    with closing(ReadingLog(path, "site")) as log:
        assert "2 damaged rows" in caplog.text
        log.append(entries[1000:2400])
        log.flush()
        log.append(entries[2400:])
        for first in (0, 999, 1000, 1700, 2399, 2400, 2499, 2500):
            assert log.read(first, 300) == entries[first : first + 300]


def test_a_full_disk_loses_nothing_and_leaves_no_half_row(tmp_path):
    path, entries = tmp_path / "readings.csv", numbered(50)
    with closing(ReadingLog(path, "site")) as log:
        empty = path.read_bytes()
        log.append(entries)
        with full_disk(len(empty) + 100), pytest.raises(StorageError, match="Free some space"):
            log.flush()
        assert (path.read_bytes(), log.read(0, 99)) == (empty, entries)
    with closing(ReadingLog(path, "site")) as log:
        assert log.read(0, 99) == entries


def test_it_can_begin_on_a_full_disk(tmp_path):
    path = tmp_path / "readings.csv"
    with full_disk(10):
        log = ReadingLog(path, "site")
        log.append(numbered(3))
        with pytest.raises(StorageError):
            log.flush()
    log.close()
    with closing(ReadingLog(path, "site")) as again:
        assert (again.id, again.read(0, 9)) == (log.id, numbered(3))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: f"{text}\n\n".encode(),
    ],
)
def test_an_editor_may_save_it_again(tmp_path, resave):
    path = tmp_path / "readings.csv"
    written(path, numbered(3))
    path.write_bytes(resave(path.read_text()))
    with closing(ReadingLog(path, "site")) as log:
        assert log.read(0, 9) == numbered(3)


@pytest.mark.parametrize(
    ("old", "new"), [(b"site site", b"site other"), (b"\n", b"\r"), (b"x,y", b"y,x"), (b",", b";")]
)
def test_another_sites_log_or_another_layout_is_kept_aside(tmp_path, old, new):
    path = tmp_path / "readings.csv"
    written(path, numbered(3))
    content = path.read_bytes().replace(old, new)
    path.write_bytes(content)
    with closing(ReadingLog(path, "site")) as log:
        assert len(log) == 0
    assert [kept.read_bytes() for kept in tmp_path.glob("*.unused")] == [content]


def test_a_newer_format_and_a_second_writer_are_refused(tmp_path):
    path = tmp_path / "readings.csv"
    with closing(ReadingLog(path, "site")), pytest.raises(StorageError, match="another ingestion"):
        ReadingLog(path, "site")
    path.write_text(path.read_text().replace("format 2", "format 3"))
    with pytest.raises(StorageError, match="Upgrade"):
        ReadingLog(path, "site")


def test_it_is_a_survey_in_which_names_stay_text(tmp_path):
    written(tmp_path / "survey.csv", numbered(20))
    survey = read_survey(load_scenario(surveyed(tmp_path, with_survey=False, survey="survey.csv")))
    assert survey.readings["a1"].rssi_dbm.tolist() == [entry.rssi_dbm for entry in numbered(20)]

    written(tmp_path / "survey.csv", [Record(0.0, "=1+1", 0.0, 0.0, -50.0)])
    assert ",=" not in (tmp_path / "survey.csv").read_text()
