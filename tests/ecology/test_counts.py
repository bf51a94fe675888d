from pathlib import Path

import pandas as pd
import pytest

from ecology.counts import Layout, read_counts
from ecology.errors import EcologyError

HUFFAKER = Path(__file__).parents[3] / "shared" / "data" / "huffaker-1963.csv"


@pytest.fixture
def read(tmp_path):
    def read(text, with_predators=True, **layout):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        counts = read_counts(tmp_path / "counts.csv", Layout(**layout), predators=with_predators)
        return {kind: list(zip(*series, strict=True)) for kind, series in counts.series.items()}

    return read


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("day,prey,predators\n7,50,\n14,80,1.5\n", {}),
        ("Predator;Temp;WEEK;Prey\n1,5;20;2;80\nNA;21;1;50\n", {}),
        ("Prey and predators by week\n\nTime (weeks),Prey count,PredCount\n1,50\n2,80,1.5\n", {}),
        ("week,day,prey,prey sd,predators\n1,7,50,3,\n2,14,80,4,1.5\n", {}),
        ("time,prey,predators\nweeks,mites,mites\n1,50,\n2,80,1.5\n", {}),
        ("week,E. sexmaculatus,T. occidentalis\n1,50,\n2,80,1.5\n", {}),
        ("Species,Count,Week\nPredator,1.5,2\nprey,80,2\nPREY,50,1\npredator,NA,1\n", {}),
        ("day,prey mites,predatory mites\n7,50,\n14,80,1.5\n", {}),
        ("day,prey,predators,2020\n7,50,,a\n14,80,1.5,b\n", {}),
        ("Run,3,of,4\nday,prey,predators\n7,50,\n14,80,1.5\n", {}),
        ("Prey; predators; days\n\nday,prey,predators\n7,50,\n14,80,1.5\n", {}),
        ("Week, prey, predators\nday;prey;predators\n7;50;\n14;80;1,5\n", {}),
        ("day,who,x\n7,prey,50\n14,prey,80\n14,predators,1.5\n", {}),
        ("t,sp,n\n7,A,50\n14,a,80\n14,B,1.5\n14,C,9\n", {"prey": "a", "predators": "b"}),
        (
            "Woche;Beute;Räuber\n1;50;\n2;80;1,5\n",
            {"time": "woche", "unit": "weeks", "prey": "Beute", "predators": "RÄUBER"},
        ),
        ("7,50,NA\n14,80,1.5\n", {"time": "1", "prey": "2", "predators": "3"}),
        ("7,50,\n14,80,1.5\n", {"time": "1", "prey": "2", "predators": "3"}),
        (
            "a,b,day\n1,50,7\n1,80,14\n2,1.5,14\n",
            {"species": "a", "count": "b", "prey": "1", "predators": "2"},
        ),
    ],
)
def test_layouts_give_the_same_counts(read, text, layout):
    assert read(text, **layout) == {"prey": [(7, 50), (14, 80)], "predators": [(14, 1.5)]}


def test_occupied_cells_are_read_too(read):
    found = read("day,prey_cells,prey,predators,predator_cells\n1,2,3,4,5\n")
    assert (found["prey"], found["prey_cells"]) == ([(1, 3)], [(1, 2)])
    assert found["predator_cells"] == [(1, 5)]


def test_prey_alone_need_no_predators(read):
    assert read("day,prey\n1,2\n", with_predators=False) == {"prey": [(1, 2)]}


@pytest.mark.parametrize("kind", ["prey", "predators"])
def test_one_species_may_be_the_only_one_counted(read, kind):
    for text in (f"day,{kind}\n1,2\n", f"day,species,count\n1,{kind},2\n"):
        assert read(text, only=kind) == {kind: [(1, 2)]}
        with pytest.raises(EcologyError, match=f"--only {kind}"):
            read(text)


def test_a_guessed_unit_is_said(read, caplog):
    assert read("time,prey,predators\n2,3,4\n")["prey"] == [(2, 3)]
    assert "days are taken" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,prey,predators\n1,2,3\n\n2,-4,3\n", "row 4, column 'prey': the count -4 is negative"),
        ("day,prey,predators\n1,2,3\n2,2,3\n1,4,3\n", "row 4.*time 1 is repeated: row 2"),
        ("day,prey,predators\n1,2,\n1,,3\n", "row 3.*time 1 is repeated: row 2"),
        ("day,species,n\n1,prey,2\n1,pred,2\n1,Prey,2\n", "row 4.*repeated: row 2"),
        ("day,prey\n1,2\n", "no column for the predators.*--predators"),
        ("prey,predators\n1,2\n", "no column for the time.*--time"),
        ("day,prey,predators\n1,2,NA\n", "no count of predators"),
        ("day,prey,predators\n1,2,3\n,2,3\n", "row 3.*no time"),
        ("day,prey,predators\n-1,2,3\n", "row 2.*negative"),
        ("day,prey a,prey b,predators\n1,2,3,4\n", "prey may be in column 2 .* or 3"),
        ("time (h),prey,predators\n1,2,3\n", "days or weeks"),
        ("week,day,prey,predators\n1,1,2,3\n5,1,2,3\n", "time may be in column"),
        ("day,species,n\n1,fox,2\n1,hare,3\n", "labels are 'fox', 'hare'.*--prey"),
    ],
)
def test_faults_name_their_row_or_column(read, text, message):
    with pytest.raises(EcologyError, match=message):
        read(text)


@pytest.mark.skipif(not HUFFAKER.exists(), reason="Huffaker's counts are not part of the project")
def test_huffakers_counts_give_the_published_statistics():
    counts = read_counts(HUFFAKER)
    prey, predators = (counts.series[kind].values for kind in ("prey", "predators"))
    assert (counts.rows, counts.last_day, prey.max(), predators.max()) == (60, 420, 1251, 20.025)
    assert (prey.mean(), predators.mean()) == pytest.approx((409.5, 5.686), rel=1e-3)


@pytest.mark.parametrize("unit", ["week", "weeks", "WK", "day"])
def test_any_spelling_of_the_unit_picks_its_column(read, unit):
    assert read("week,day,prey,predators\n2,14,3,4\n", unit=unit)["prey"] == [(14, 3)]


def test_a_column_of_names_holds_no_counts(read):
    text = "day,Prey,Prey density,Predator,Predator density\n1,Hare,5,Lynx,2\n"
    assert read(text) == {"prey": [(1, 5)], "predators": [(1, 2)]}


@pytest.mark.parametrize(
    ("times", "named", "layout", "days"),
    [
        ("year 1900 1902", "--start 1900", {"start": "1899"}, [365.25, 1095.75]),
        ("date 2024-02-28 2024-03-01", "--start first", {"start": "first"}, [0, 2]),
        ("year,month,day 2024,5,20 2024,6,3", "--start", {"start": "2024-05-19"}, [1, 15]),
        (
            "date 28.2.2024 1.3.2024",
            "--start",
            {"start": "first", "date_format": "%d.%m.%Y"},
            [0, 2],
        ),
        ("month,day 1,20 2,31", "days of the month.*--time 'day'", {"time": "day"}, [20, 31]),
        ("year,week 1963,51 1964,52 1965,2", "within each year", {"skip": [4]}, [357, 364]),
        (
            "date,day 2024-05-20,20 2024-06-03,3",
            "--time",
            {"time": "date", "start": "first"},
            [0, 14],
        ),
        ("pot,day A,1 B,1 B,2", "row 3.*--where 'pot=A'", {"where": {"pot": "B"}}, [1, 2]),
        ("run,day 1,1 2,3 2,5", "--where 'run=1'", {"where": {"run": [1, 2]}}, [1, 3, 5]),
        ("day 1 2 both", "row 4.*--skip 4", {"skip": [4]}, [1, 2]),
        ("pot,day A,1 #2,2", "row 3.*--no-notes", {"notes": False}, [1, 2]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, times, named, layout, days):
    header, *rows = times.split()
    text = f"{header},prey,predators\n" + "".join(f"{row},5,2\n" for row in rows)
    with pytest.raises(EcologyError, match=named):
        read(text)
    assert read(text, **layout)["prey"] == [(day, 5) for day in days]


def test_a_unit_that_contradicts_the_header_is_refused(read):
    with pytest.raises(EcologyError, match="another unit than --time-unit weeks"):
        read("day,prey,predators\n1,2,3\n", unit="weeks")
    assert read("day,prey,predators\n1,2,3\n", unit="weeks", time="day")["prey"] == [(7, 2)]


def test_two_series_of_one_species_are_not_merged(read):
    text = "day,species,n\n1,prey eggs,2\n2,prey adults,3\n1,predators,1\n"
    with pytest.raises(EcologyError, match=r"'prey eggs' or 'prey adults'.*--prey"):
        read(text)
    assert read(text, prey="prey adults")["prey"] == [(2, 3)]


def test_a_frame_of_counts():
    frame = pd.DataFrame({"prey": [5, None], "predators": [1, 2]}, pd.Index([1, 2], name="years"))
    series = read_counts(frame).series
    assert series["prey"].values.tolist() == [5]
    assert series["predators"].days.tolist() == [365.25, 730.5]


@pytest.mark.parametrize(
    ("index", "layout"),
    [
        (pd.to_timedelta([7, 14], unit="D").rename("week"), Layout()),
        (pd.to_datetime(["2024-03-08", "2024-03-15"]), Layout(start="2024-03-01")),
        (pd.Index([1, 2], name="week"), Layout(time=1, prey=2)),
    ],
)
def test_the_times_may_be_the_index_of_a_frame(index, layout):
    frame = pd.DataFrame({"prey": [50, 80], "predators": [1, 2]}, index=index)
    days, values = read_counts(frame, layout).series["prey"]
    assert (days.tolist(), values.tolist()) == ([7, 14], [50, 80])


def test_a_share_of_cells_is_not_taken_for_their_number(read, caplog):
    assert "prey_cells" not in read("day,prey,predators,prey cells (%)\n1,4,2,30\n")
    assert "is a share" in caplog.text


@pytest.mark.parametrize("name", ["prey (thousands)", "prey x1000", "prey ('000s)", "prey %"])
def test_counts_on_another_scale_get_a_warning(read, caplog, name):
    assert read(f"day,{name},predators\n1,4,2\n")["prey"] == [(1, 4)]
    assert "whatever their scale" in caplog.text
