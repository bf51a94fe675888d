"""The times and attributes of logs as they really come."""

import math
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest

from devs import ModelError, Simulator
from devs.blocks import Replay, read_events
from devs.tables import TableError

BERLIN = "Europe/Berlin"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_events(tmp_path / "log.csv", **options)

    return read


def times(events):
    return [time for time, _ in events]


@pytest.mark.parametrize(
    ("text", "options", "hours"),
    [
        ("Event date,Event time / 2024-02-28,9:00 / 2024-03-01,10:30", {}, [9, 58.5]),
        ("day,time / 3,8:00 / 5,9:00", {}, [8, 57]),
        ("year,month,day,time / 2024,2,1,8:00 / 2024,3,1,9:00", {}, [8, 705]),
        ("year,month,day,hour,minute / 2023,12,31,8,30 / 2024,1,1,9,0", {}, [8.5, 33]),
        ("year,month,day / 2024,2,28 / 2024,3,1", {}, [0, 48]),
        ("date,hour / 2024-03-01,08 / 2024-03-02,09", {}, [8, 33]),
        ("date;time / 1.3.24;8:00 / 2.3.24;9:00", {"date_format": "%d.%m.%y"}, [8, 33]),
        ("date,time / 20240301,0830 / 20240302,0900", {"date_format": "%H%M"}, [8.5, 33]),
        ("time / 2024-03-01 8:30 UTC / 2024-03-02 08:30:00 +0100", {}, [8.5, 31.5]),
        ("case,time:timestamp / A,2024-03-01T08:30:00.000+01:00", {}, [8.5]),
        ("time / 1 day, 2:00:00", {"separator": ";"}, [26]),
        ("time,half / 12:30,AM / 9:30,PM", {}, [0.5, 21.5]),
        ("time,tz / 2024-03-31 01:30,+01:00 / 2024-03-31 03:30,+02:00", {}, [1.5, 2.5]),
        ("time (mm:ss) / 30:00 / 45:00", {}, [0.5, 0.75]),
        ("time / 30:00", {"date_format": "%M:%S"}, [0.5]),
        ("time / 8:30 / 9:00", {"start": "8:00"}, [0.5, 1]),
        ("time / 2024-03-01 08:30", {"start": datetime(2024, 2, 29, 8)}, [24.5]),
        ("Time (years) / 0.5 / 2", {}, [4383, 17532]),
        (
            "ts / 1709280000000 / 1709285400000",
            {"file_unit": "milliseconds", "start": "first"},
            [0, 1.5],
        ),
        ("time / 1709280000", {"file_unit": "seconds", "start": "2024-03-01", "zone": BERLIN}, [9]),
        ("time / 2024-03-31 01:30 / 2024-03-31 03:30", {"zone": BERLIN}, [1.5, 2.5]),
        ("time / 2024-03-31 12:00+02:00", {"zone": BERLIN}, [11]),
        ("time / 1:30 / 3:30", {"zone": BERLIN, "start": "2024-03-31"}, [1.5, 2.5]),
    ],
)
def test_times_are_counted_rightly(read, text, options, hours):
    assert times(read(text, unit="hours", **options)) == hours


@pytest.mark.parametrize(
    ("text", "given", "named", "option", "hours"),
    [
        (
            "time / 9:00 / 16:00 / 9:30",
            {},
            "row 4.*overnight=True",
            {"overnight": True},
            [9, 16, 33.5],
        ),
        ("time / 9:00 / 16:00 / 9:30", {}, "overnight=False", {"overnight": False}, [9, 9.5, 16]),
        ("on,time / 2024-03-01,8:00 / 2024-03-02,9:00", {}, "date='on'", {"date": "on"}, [8, 33]),
        (
            "born,time / 1990-01-01,8:00 / 1980-01-01,9:00",
            {},
            "date=False",
            {"date": False},
            [8, 9],
        ),
        ("day,time / Mon,8:00 / Tue,9:00", {}, "date=False", {"date": False}, [8, 9]),
        ("day,time / 2,8:00 / 1,9:00", {}, "row 3.*date='day'", {"date": "day"}, [9, 32]),
        ("date,t (h) / 2024-03-01,9 / 2024-03-02,8", {}, "date='date'", {"date": "date"}, [9, 32]),
        ("time / 20240228 / 20240301", {}, "'%Y%m%d'", {"date_format": "%Y%m%d"}, [0, 48]),
        ("when,hour / 2024-03-01,8", {}, "time='hour'", {"time": "hour", "date": "when"}, [8]),
        ("time / 5400", {}, "file_unit=", {"file_unit": "seconds"}, [1.5]),
        (
            "time / 31 Dec / 1 Jan",
            {"date_format": "%d %b"},
            "start=",
            {"start": "2023-12-30"},
            [24, 48],
        ),
        ("time / 2024-10-27 02:30", {"zone": BERLIN}, "row 2.*fold=0", {"fold": 0}, [2.5]),
        ("time / 2024-10-27 02:30", {"zone": BERLIN}, "fold=1", {"fold": 1}, [3.5]),
        (
            "time / 2024-03-31 02:30 / 2024-03-31 04:00",
            {"zone": BERLIN},
            "skipped",
            {"skip": [2]},
            [3],
        ),
        (
            "time / 2024-01-01 08:00Z / 2024-01-01 10:00",
            {},
            "row 3.*zone=",
            {"zone": BERLIN},
            [9, 10],
        ),
        ("run,t (h) / 1,0 / 1,5 / 2,0 / 2,4", {}, "row 4.*where=", {"where": {"run": 2}}, [0, 4]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, given, named, option, hours):
    with pytest.raises(TableError, match=named):
        read(text, unit="hours", **given)
    assert times(read(text, unit="hours", **given, **option)) == hours


@pytest.mark.parametrize("zone", [BERLIN, "America/New_York", "Australia/Lord_Howe"])
def test_a_year_of_local_times_keeps_its_gaps(read, zone):
    steps = range(0, 240 * 24 * 60, 20)
    start = datetime(2024, 3, 9, tzinfo=UTC)
    local = [(start + timedelta(minutes=step)).astimezone(ZoneInfo(zone)) for step in steps]
    text = "time\n" + "\n".join(str(moment.replace(tzinfo=None)) for moment in local)
    assert times(read(text, unit="minutes", zone=zone, start="first")) == list(steps)


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M %p", "%a %d %b %Y %H:%M:%S.%f %z", "%Y%m%d%H%M", "%Y %j"],
)
def test_a_date_format_reads_as_strptime_does(form):
    rng = random.Random(1)
    start = datetime(2023, 12, 1, tzinfo=UTC)
    texts = [(start + timedelta(rng.uniform(0, 99))).strftime(form) for _ in range(200)]
    moments = sorted(datetime.strptime(text, form) for text in texts)
    events = read_events({"time": texts}, unit="seconds", date_format=form, start="first")
    assert times(events) == [(moment - moments[0]).total_seconds() for moment in moments]


def test_unix_seconds_can_start_at_the_first_row(read, caplog):
    text = "timestamp,x / 1709280000.1,1 / 1709280060.3,2"
    assert times(read(text, start="first")) == [0, 60.2]
    assert not caplog.text
    assert times(read(text)) == [1709280000.1, 1709280060.3]
    assert "start='first'" in caplog.text


@pytest.mark.parametrize(
    ("column", "options", "values"),
    [
        ("x TRUE false NA", {}, [True, False, None]),
        ("x WAHR FALSCH", {}, [True, False]),
        ("x NA Bo", {}, ["NA", "Bo"]),
        ("x 007 7 NA", {}, ["007", "7", None]),
        ("x '007 '7", {}, ["007", "7"]),
        ("ip 10.100.200.250", {}, ["10.100.200.250"]),
        ("x 007 7", {"numbers": ["x"]}, [7, 7]),
        ("month 03 11", {}, [3, 11]),
        ("x 1E5 10E4", {}, ["1E5", "10E4"]),
        ("x 1e5 2E+03", {}, [100000, 2000]),
        ("version 1.1 1.10", {}, ["1.1", "1.10"]),
        ("x 9007199254740993 NA", {}, [2**53 + 1, None]),
        ("wait 0:04:30 NA 26:00:00", {"unit": "minutes"}, [4.5, None, 1560.0]),
        ("x 0:04:30", {"unit": "seconds", "durations": ["x"]}, [270.0]),
        ("x 4:30", {"unit": "minutes", "durations": {"x": "m:ss"}}, [4.5]),
        ("wait 4:30", {"unit": "minutes", "durations": {"wait": "h:mm"}}, [270.0]),
        ("wait(mm:ss) 4:30", {"unit": "minutes"}, [4.5]),
        ("patience 3 Inf NA -inf", {}, [3, math.inf, None, -math.inf]),
        ("patience 2.5 INF INF Infinity", {}, [2.5, math.inf, math.inf, math.inf]),
        ("patience inf inf", {}, [math.inf, math.inf]),
        ("level INF INF WRN", {}, ["INF", "INF", "WRN"]),
        ("service_end 8:45:00", {}, ["8:45:00"]),
    ],
)
def test_attributes_keep_their_meaning(read, column, options, values):
    name, *cells = column.split()
    events = read(f"time,{name}\n" + "".join(f"1,{cell}\n" for cell in cells), **options)
    assert repr([value for _, what in events for value in what.values()]) == repr(values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x / 8:00,TRUE / 8:01,FALSE / 8:02,maybe", r"row 4.*neither.*text=\['x']"),
        ("time,x / 8:00,#DIV/0! / 8:01,#DIV/0! / 8:02,4", "row 2.*not a number"),
        ("time,wait / 8:00,4:30", r"row 2.*durations=\{'wait': 'm:ss'}"),
        ("who,time / Ada,8:00 / Bo,", r"row 3.*no time.*skip=\[3]"),
        ("time,x / 8:00,Inf / 8:01,4 / 8:02,many", "row 4.*not a number"),
        ("time (min),x / 1,2 / Inf,3 / 4,5", "row 3.*not a number"),
        ("month,day,time / 2,1,8:00 / 3,1,9:00", "within 'month'"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text, unit="minutes")


def test_a_workbooks_own_types(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "x", "urgent", "id"])
    book.active.append([datetime(2024, 3, 1, 6), timedelta(hours=26), False, 1234567890123456])
    book.save(tmp_path / "log.xlsx")
    events = read_events(tmp_path / "log.xlsx", unit="hours", date_format="%d/%m/%Y %H:%M")
    assert events == [(6, {"x": 26, "urgent": False, "id": 1234567890123456})]


def test_a_frame_keeps_its_types():
    frame = pd.DataFrame(
        {
            "code": pd.Categorical(["007", "NA"]),
            "n": pd.array([2**60 + 1, None], "Int64"),
            "x": np.float32([0.5, np.nan]),
            "ok": [np.True_, np.False_],
            "stay": pd.to_timedelta(["90s", None]),
        },
        index=pd.date_range("2024-10-27 00:30", periods=2, freq="h", tz=UTC).tz_convert(BERLIN),
    )
    assert repr(read_events(frame, unit="minutes")) == repr(
        [
            (150.0, {"code": "007", "n": 2**60 + 1, "x": 0.5, "ok": True, "stay": 1.5}),
            (210.0, {"code": "NA", "n": None, "x": None, "ok": False, "stay": None}),
        ]
    )
    assert times(read_events(pd.DataFrame({"t": pd.to_timedelta(["26h"])}), unit="hours")) == [26]
    with pytest.raises(TableError, match=r"row 2.*no time"):
        read_events(pd.DataFrame({"t": pd.to_datetime(["2024-03-01", None]), "x": 1}), unit="days")


@pytest.mark.parametrize(
    ("events", "values"),
    [
        (pd.DataFrame({"value": [4, 2], "time": [5, 7.5]}), [4, 2]),
        (pd.Series([4, 2], index=pd.Index([5, 7.5], name="time")), [4, 2]),
        (pd.Series([5, 7.5], index=[3, 9]), [None, None]),
        ({"time": np.array([5, 7.5]), "value": [4, 2]}, [4, 2]),
        ({5: 4, 7.5: 2}, [4, 2]),
        (np.array([[5, 4], [7.5, 2]]), [4, 2]),
        (np.array([5, 7.5]), [None, None]),
        (np.array([(5, 4), (7.5, 2)], [("time", float), ("value", int)]), [4, 2]),
    ],
)
def test_replay_sends_a_job_for_each_row(events, values):
    sim = Simulator(Replay("door", events))
    sent = sim.watch(sim.model.out)
    sim.run()
    assert sent.times == [5, 7.5]
    assert [getattr(job, "value", None) for _, job in sent] == values


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (pd.DataFrame([[5.0, 4]]), "DataFrame.*time="),
        (pd.Series([4], index=[5.5]), "index of this Series"),
        (pd.Series([4], index=pd.to_datetime(["2024-03-01"])), "unit="),
        (np.array([5], "m8[ns]"), "unit="),
    ],
)
def test_replay_does_not_guess_the_times(events, message):
    with pytest.raises(ModelError, match=message):
        Replay("door", events)


@pytest.mark.parametrize(
    ("text", "options", "minutes"),
    [
        ("time,AM/PM / 2024-03-01 12:10,AM / 2024-03-01 2:10,PM", {}, [10, 850]),
        ("time,who,AM/PM / 1:10,a,AM / 2:10,b,PM", {}, [70, 850]),
        ("date,hour,minute,ampm / 2024-03-01,1,10,AM / 2024-03-01,2,10,PM", {}, [70, 850]),
        ("time,shift / 11:30,PM / 12:15,AM / 13:00,PM", {}, [690, 735, 780]),
        ("time,shift / 2024-03-01 11:30,PM", {}, [690]),
        ("time,left,AM/PM / 9:00,1:00,PM", {}, [540]),
        ("time / 12:05\u202fAM / 1:00\xa0p.\xa0m.", {}, [5, 780]),
        ("time / 2024-03-01 12:05 AM / 2024/3/1 1:10:30\u202fPM", {}, [5, 790.5]),
        ("date,time,offset / 2024-03-31,01:50,+01:00 / 2024-03-31,03:10,+02:00", {}, [110, 130]),
        ("date,time,tz / 2024-03-30,00:00,+0100 / 2024-03-31,03:10,+0200", {}, [0, 1570]),
        ("time,n,UTC offset / 2024-03-31 01:50,1,+0100 / 2024-03-31 03:10,2,+0200", {}, [110, 130]),
        ("time / 2024-10-27 02:10 CEST / 2024-10-27 02:20 CET", {"zone": BERLIN}, [130, 200]),
        (
            "time / 31.03.2024 00:50 GMT / 31.03.2024 02:10 BST",
            {"zone": "Europe/London", "date_format": "%d.%m.%Y %H:%M %Z"},
            [50, 70],
        ),
        ("date,time / 2024-03-01 08:00:20,8:00 / 2024-03-02 09:00:00,9:00", {}, [480, 1980]),
        ("date,time / 3/1/24 12:00 AM,8:00", {"date_format": "%m/%d/%y %I:%M %p"}, [480]),
        ("date,time / 2024-03-01 08:00,0:03:00", {"time": "date"}, [480]),
        ("date,time / 2024-03-01 08:00,0:03:00", {"date": "date"}, [3]),
        ("#Version: 1.0 / #Fields: date time c-ip / 2024-03-01 08:00:00 10.0.0.1", {}, [480]),
    ],
)
def test_the_parts_of_a_time_are_put_together(read, text, options, minutes):
    assert times(read(text, unit="minutes", **options)) == minutes


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("date,time / 2024-03-01 08:00,0:03:00 / 2024-03-01 09:00,0:05:00", {}, "time='date'"),
        ("date,hour / 2024-03-01 08:35,8", {}, "time='date'"),
        ("time,AM/PM / 1:10,AM / 2:10,PM / 3:10,", {}, r"skip=\[4\]"),
        ("time / 2024-03-01 08:00 CST", {}, "zone="),
        ("time / 2024-03-01 08:00 CEST", {"zone": BERLIN}, "did not show CEST"),
        ("time,talk time / 45352.33,0:04:30", {}, "file_unit="),
    ],
)
def test_a_time_whose_parts_leave_doubt_is_refused(read, text, options, remedy):
    with pytest.raises(TableError, match=remedy):
        read(text, unit="minutes", **options)


def test_unix_times_keep_their_nanoseconds(read):
    log = "time / 1700000000123456789 / 1700000000123456799"
    assert times(read(log, start="first")) == [0, 10]
    assert times(read(log, start=1700000000123456780)) == [9, 19]
    log = "time / 1700000000.123456789 / 1700000000.123456799"
    assert times(read(log, start="first")) == [0, 1e-8]


def test_dates_that_lose_nanoseconds_get_a_warning(read, caplog):
    read("time / 2024-03-01 08:00:00.123456789", unit="nanoseconds")
    assert "to the microsecond" in caplog.text


def test_a_series_or_an_index_of_dates_is_a_log():
    stamps = pd.to_datetime(["2024-03-01 08:00", "2024-03-01 09:30"])
    for given in stamps, pd.Series(stamps):
        assert read_events(given, unit="hours") == [(8, {}), (9.5, {})]


def test_the_footer_of_a_query_is_no_event(read):
    log = "+------+---+ / | time | n | / +------+---+ / |  0.5 | 3 | / |  1.5 | 4 | / +------+---+"
    assert read(f"{log} / 2 rows in set (0.00 sec)") == [(0.5, {"n": 3}), (1.5, {"n": 4})]


YORK, SPRING = "America/New_York", "2024-03-10 01:30,{} / 2024-03-10 03:30,{}"


@pytest.mark.parametrize(
    ("text", "options", "hours"),
    [
        (f"time,timezone / {SPRING.format(YORK, YORK)}", {}, [1.5, 2.5]),
        (f"time,zone / 2024-07-01 12:00,{BERLIN} / 2024-07-01 09:00,{YORK}", {}, [12, 15]),
        (f"tz,date,time / UTC,2024-01-01,8:00 / {YORK},2024-01-01,8:00", {}, [8, 13]),
        (f"time,tz / 8:00,{BERLIN} / 8:00,{YORK}", {"start": "2024-03-20"}, [8, 13]),
        (f"time,tz / 8:00,{YORK} / 9:00,{YORK}", {}, [8, 9]),
        (f"time,site / {SPRING.format(YORK, YORK)}", {"zone": "site"}, [1.5, 2.5]),
        (f"time,tz / {SPRING.format('EST', 'EDT')}", {"zone": YORK}, [1.5, 2.5]),
        ("time,tz / 2024-11-03 01:10,EDT / 2024-11-03 01:40,EST", {"zone": YORK}, [7 / 6, 8 / 3]),
        (f"time,tz / {SPRING.format('UTC-5', 'GMT-04:00')}", {}, [1.5, 2.5]),
        (f"time,tz / {SPRING.format('Z', '+01:00')}", {}, [1.5, 2.5]),
        (f"time,tz / {SPRING.format('EST', 'EST')}", {}, [1.5, 3.5]),
        (f"time,tz / {SPRING.format(YORK, BERLIN)}", {"zone": "UTC"}, [1.5, 3.5]),
        (f"time (UTC),tz / {SPRING.format(YORK, BERLIN)}", {}, [1.5, 3.5]),
        (f"time,tz / 2024-03-10 01:30Z,{YORK} / 2024-03-10 03:30Z,{BERLIN}", {}, [1.5, 3.5]),
        (f"time,zone / {SPRING.format('EAST', 'WEST END')}", {}, [1.5, 3.5]),
        (f"time,zone / {SPRING.format('WEST', 'EAST')}", {}, [1.5, 3.5]),
        (f"date,tz / 2024-03-10,{YORK} / 2024-03-11,{YORK}", {}, [0, 24]),
    ],
)
def test_a_column_of_zones(read, caplog, text, options, hours):
    assert times(read(text, unit="hours", **options)) == hours
    assert "zone" not in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,tz / {SPRING.format('EST', 'EDT')}", "row 2.*zone="),
        (f"time,zone / {SPRING.format('Eastern Standard Time', 'GMT Standard Time')}", "zone="),
        (f"time,UTC offset / {SPRING.format(-5, -4)}", "row 2.*-05:00"),
        (f"time,tz / {SPRING.format(YORK, '')}", r"row 3.*no time zone.*skip=\[3]"),
        (f"time,tz / {SPRING.format(YORK, 'America/New_Yrok')}", "row 3.*New_Yrok"),
        (f"time,tz / 2024-03-10 01:00,UTC / 2024-03-10 02:30,{YORK}", "row 3.*skipped"),
        (f"time,tz / 8:00,{BERLIN} / 9:00,{YORK}", "several zones need dates"),
    ],
)
def test_zones_that_leave_doubt_are_refused(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text, unit="hours")


@pytest.mark.parametrize("column", ["timezone", "zone", "site"])
@pytest.mark.parametrize("name", ["Eastern Standard Time", "(UTC-05:00) Eastern Time"])
def test_a_windows_name_of_a_zone_draws_a_warning(read, caplog, column, name):
    text = f"time,{column} / {SPRING.format(name, name)}"
    assert times(read(text, unit="hours", zone=YORK)) == [1.5, 2.5]
    assert not caplog.text
    assert times(read(text, unit="hours")) == [1.5, 3.5]
    assert caplog.text.count("not applied") == 1
    assert "zone=" in caplog.text


def test_zones_under_another_name_draw_a_warning(read, caplog):
    log = f"time,user timezone / {SPRING.format(YORK, BERLIN)}"
    assert times(read(log, unit="hours")) == [1.5, 3.5]
    assert "zone='user timezone'" in caplog.text


@pytest.mark.parametrize(
    ("text", "form", "hours"),
    [
        ("time,AM/PM / 1.3.24 12:30,PM", "%d.%m.%y %I:%M", [12.5]),
        ("time,AM/PM / 12.30,AM / 12.30,PM / 1.30,PM", "%I.%M", [0.5, 12.5, 13.5]),
        ("time / 12:30 / 13:30", "%I:%M", [12.5, 13.5]),
        ("time / 12:30 AM / 01:30 PM", "%H:%M %p", [0.5, 13.5]),
        ("time / 00:30 AM / 01:30 PM / 14:30 PM", "%H:%M %p", [0.5, 13.5, 14.5]),
    ],
)
def test_a_format_that_mixes_up_the_two_clocks(read, text, form, hours):
    assert times(read(text, unit="hours", date_format=form)) == hours


@pytest.mark.parametrize(
    ("text", "form", "message"),
    [
        ("time / 1.3.24 11:30 / 1.3.24 12:30", "%d.%m.%y %I:%M", "row 3.*%p.*%H"),
        ("time / 11:30 / 1:30", "%I:%M", "%p.*%H"),
        ("time / 01/03/2024", "%d/%M/%Y", "the month is %m"),
    ],
)
def test_a_format_that_would_shift_the_times_is_refused(read, text, form, message):
    with pytest.raises(ValueError, match=message):
        read(text, unit="hours", date_format=form)


def test_a_12_hour_clock_that_may_be_all_morning_draws_a_warning(read, caplog):
    log = "date,time / 2024-03-01,11:30 / 2024-03-02,9:30"
    assert times(read(log, unit="hours", date_format="%I:%M")) == [11.5, 33.5]
    assert "read as AM" in caplog.text


def test_timedeltas_that_pandas_wrote_to_a_workbook(tmp_path, caplog):
    path = tmp_path / "log.xlsx"
    columns = {
        "time": pd.to_timedelta(["10min", "26h"]),
        "x": pd.to_timedelta(["100.25s", None]),
        "shift": pd.to_timedelta(["6h", "48h"]),
        "stay": pd.to_timedelta([1, 0], "D"),
        "share": [1 / 3, 0.5],
    }
    pd.DataFrame(columns).to_excel(path, index=False)
    with pytest.raises(TableError, match=r"column 'x'.*timedelta.*\{'x': 'days'}.*numbers="):
        read_events(path, unit="seconds")
    assert not caplog.text
    with pytest.raises(TableError, match=r"column 'time'.*file_unit='days'"):
        read_events(path, unit="seconds", durations={"x": "days"})
    assert "{'shift': 'days'}" in caplog.text
    assert "{'stay': 'days'}" in caplog.text
    spans = dict.fromkeys(["x", "shift", "stay"], "days")
    events = read_events(path, unit="seconds", file_unit="days", durations=spans)
    assert events == [
        (600, {"x": 100.25, "shift": 21_600, "stay": 86_400, "share": 1 / 3}),
        (93_600, {"x": None, "shift": 172_800, "stay": 0, "share": 0.5}),
    ]
    assert read_events(path, file_unit="days", numbers=["x", "shift"])[0][1]["shift"] == 0.25
