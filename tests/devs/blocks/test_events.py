import pytest

from devs import ModelError, Simulator
from devs.blocks import Network, Replay, read_events
from devs.tables import TableError


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **options):
        (tmp_path / "events.csv").write_text(content, encoding=encoding)
        return read_events(tmp_path / "events.csv", **options)

    return read


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("time,name,service time\n0.5,Zoë,2\n3,Bo,\n", "utf-8"),
        ("Monday\n\nName;Arrival (min);Service Time\nZoë;0,5;2\n\nBo;3;NA\n", "utf-16"),
        ("T\tNAME\tServiceTime\n3\tBo\t\n0.5\tZoë\t2\n", "utf-8-sig"),
    ],
)
def test_files_as_people_save_them(read, content, encoding):
    assert read(content, encoding) == [
        (0.5, {"name": "Zoë", "service_time": 2}),
        (3, {"name": "Bo", "service_time": None}),
    ]


@pytest.mark.parametrize(
    ("content", "minutes"),
    [
        ("time\n8:30\n08:31:30\n25:00\n", [510, 511.5, 1500]),
        ("time,x\n12:05 AM,1\n11:00 am,1\n12:30 PM,1\n1:00 p.m.,1\n", [5, 660, 750, 780]),
        ("timestamp,x\n2024-02-28 8:30,1\n2024-03-01T00:10:00,1\n", [510, 2890]),
        ("timestamp,x\n2024-03-31T01:00+01:00,1\n2024-03-31T03:00+02:00,1\n", [60, 120]),
        ("time,x\n2024/3/1 8:30,1\n2024/03/02,1\n", [510, 1440]),
        ("date,time,x\n2024-03-01,23:50,1\n2024-03-02,0:10,1\n", [1430, 1450]),
    ],
)
def test_clock_times_and_dates(read, content, minutes):
    assert [time for time, _ in read(content, unit="minutes")] == minutes


def test_a_date_format(read):
    content = "time,x\n01/02/2024 06:00,1\n02/02/2024 12:00,1\n"
    for form, days in [("%d/%m/%Y %H:%M", [0.25, 1.5]), ("%m/%d/%Y %H:%M", [0.25, 31.5])]:
        assert [time for time, _ in read(content, unit="days", date_format=form)] == days
    with pytest.raises(TableError, match="does not follow"):
        read(content, unit="days", date_format="%Y")


def test_names_and_options(read):
    assert read("1\n2\n") == [(1, {}), (2, {})]
    assert read("4,1\n5,2\n", time="2") == [(1, {"column_1": 4}), (2, {"column_1": 5})]
    assert read("in,Number,class,id\n1,2,a,007\n", time="in", text=["id"]) == [
        (1, {"number_": 2, "class_": "a", "id": "007"})
    ]


def test_sorting_is_stable_and_announced(read, caplog):
    assert [what["x"] for _, what in read("time,x\n2,1\n1,2\n2,3\n1,4\n")] == [2, 4, 1, 3]
    assert "not in order" in caplog.text


@pytest.mark.parametrize(
    ("content", "unit", "message"),
    [
        ("service time,x\n1,2\n", None, "no column is known to hold the times"),
        ("time,arrival\n1,2\n", None, "several columns may"),
        ("time,x\n1,2\n,3\n4,5\n", None, "row 3.*has no time"),
        ("time,x\n-1,2\n", None, "row 2.*before the start"),
        ("time,x\n1,2\n2,3..5\n3,4\n", None, "row 3.*not a number.*text="),
        ("time,a b,A_B\n1,2,3\n", None, "both give the attribute"),
        ("time,x\n8:30,1\n", None, "in which unit"),
        ("time,x\n8,1\n", "hours", "these are numbers"),
        ("time,x\n8:30,1\n8:61,1\n", "hours", "row 3.*not a time"),
        ("time,x\n23:50,1\n0:10,1\n", "hours", "row 3.*pass midnight"),
        ("time,x\n01/02/2024 8:30,1\n", "hours", "year first"),
        ("time,x\n1 Mar 2024,1\n", None, "date_format="),
        ("time,x\n2024-01-01 08:30Z,1\n2024-01-01 09:30,1\n", "hours", "time zone"),
    ],
)
def test_what_is_refused(read, content, unit, message):
    with pytest.raises(TableError, match=message):
        read(content, unit=unit)


def test_a_replay_no_longer_needs_its_file(anyhow, tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("time,size\n0,5\n1.5,6\n1.5,7\n")
    door = Replay("door", path)
    path.unlink()
    sim = anyhow(door)
    out = sim.watch(door.out)
    sim.run()
    assert [(t, job.number, job.size) for t, job in out] == [(0, 1, 5), (1.5, 2, 6), (1.5, 3, 7)]


def test_a_replay_cannot_start_after_its_events():
    sim = Simulator(Network("net"))
    sim.run(5)
    with pytest.raises(ModelError, match="after its first event"):
        sim.model.add(Replay("door", [1]))
