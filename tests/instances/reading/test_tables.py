"""People's own tables: read right, or refused with an option that then reads them right."""

import json
import re
import shlex
import warnings

import numpy as np
import pytest

import gpu_eval as ge
from tests.commands import run
from tests.instances.reading.test_readers import read  # noqa: F401
from tests.shops import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|rounded|taken to be)")
EXPECTED = json.loads((EXAMPLES / "files/expected.json").read_text())
TIMES = [[5, 9, 3], [7, 2, 8], [4, 6, 6], [1, 3, 9]]
SHOP = [[[[1, 5]], [[0, 9]]], [[[0, 7]], [[1, 2]]]]


def routes(instance):
    """With the machines numbered as they first appear."""
    model = instance.model()
    return renumbered(model.get("jobs") or [[[pair] for pair in enumerate(row)] for row in model["times"]])


def renumbered(jobs):
    numbers = {}
    return [
        [sorted([numbers.setdefault(machine, len(numbers)), time] for machine, time in step) for step in job]
        for job in jobs
    ]


def flow(times):
    return routes(ge.FlowShop(times))


def offered(error):
    """Each option that a refusal names, as keywords."""
    return [
        {key: shlex.split(value)[0]}
        for key, value in re.findall(r"--(format|columns) ('[^']*'|[^\s;)]*[^\s;),])", str(error))
    ]


def table(header, *columns, times=TIMES):
    """`columns` go before the times, but for those after a None."""
    at = columns.index(None) if None in columns else len(columns)
    rows = [
        [*(each[job] for each in columns[:at]), *row, *(each[job] for each in columns[at + 1 :])]
        for job, row in enumerate(times)
    ]
    return header + "\n" * bool(header) + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_samples(name):
    wanted, path = renumbered(EXPECTED[name]["jobs"]), f"{EXAMPLES}/files/{name}"
    try:
        assert routes(ge.load(path)) == wanted
    except ValueError as error:
        assert EXPECTED[name]["or_refused_naming"] in str(error)
        assert routes(ge.load(path, **offered(error)[0])) == wanted


SUMS, NAMES = [17, 17, 16, 13], ["Frame", "Lid", "Shaft", "Gear"]
FLOW_SHOPS = {
    "a total in Russian": table("Деталь,Резка,Сварка,Окраска,Итого", NAMES, None, SUMS),
    "a total first": table("job,Yhteensä,saw,drill,paint", NAMES, SUMS),
    "a total and a mean": table("job,saw,drill,paint,Σ,Ø", NAMES, None, SUMS, [5.67, 5.67, 5.33, 4.33]),
    "a total beside due dates": table("job,saw,drill,paint,Deadline,Suma", NAMES, None, [40, 9, 30, 8], SUMS),
    "totals both ways": table("job,saw,drill,paint,Razem", NAMES, None, SUMS) + "Razem,17,20,26,63\n",
    "a total under numbers": table("job,M1,M2,M3", [1, 2, 3, 4]) + "Celkem,17,20,26\nPrůměr,4.25,5,6.5\n",
    "a total with no label": table("job,saw,drill,paint", NAMES) + ",17,20,26\n",
    "order numbers": table("Zlecenie,M1,M2,M3", [4711, 4712, 4790, 4800]),
    "an index": table("Unnamed: 0,saw,drill,paint", [0, 1, 2, 3]),
    "pandas' own labels": table(",0,1,2", [0, 1, 2, 3]),
    "as R writes it": table("saw,drill,paint", NAMES),
    "a customer and remarks": table(
        "Customer,Part,saw,drill,paint,Info", ["X", "X", "Y", "Y"], NAMES, None, ["rush", "", "", ""]
    ),
    "units": table("Job ID,Cutting time (min),Welding time (min),Painting time (min)", [7, 3, 9, 5]),
    "letters": table("Job,A,B,C", ["J1", "J2", "J3", "J4"]),
    "machines in rows": "Machine,Frame,Lid,Shaft,Gear\nsaw,5,7,4,1\ndrill,9,2,6,3\npaint,3,8,6,9\n",
    "with dates and totals": ",J1,J2,J3,J4,Suma\nsaw,5,7,4,1,17\ndrill,9,2,6,3,20\n"
    "paint,3,8,6,9,26\nDue date,9,8,7,30,\n",
    "numbered machines in rows": "Machine/Job,1,2,3,4\nM1,5,7,4,1\nM2,9,2,6,3\nM3,3,8,6,9\n",
    "spaces": "Job Machine 1 Machine 2 Machine 3\n1 5 9 3\n2 7 2 8\n3 4 6 6\n4 1 3 9\n",
    "counts on lines": "4\n3\n5 7 4 1\n9 2 6 3\n3 8 6 9\n",
    "counts and a bound": "4 3 31 28\n5 9 3\n7 2 8\n4 6 6\n1 3 9\n",
    "stages": "Auftrag,Stufe,Dauer\n"
    + "".join(
        f"{job},{step},{time}\n"
        for job, row in zip(NAMES, TIMES, strict=True)
        for step, time in zip(("Sägen", "Bohren", "Lack"), row, strict=True)
    ),
}
JOB_SHOPS = {
    "in Polish": "Zlecenie,Krok,Maszyna,Czas\nA,1,Tokarka,5\nA,2,Frezarka,9\nB,1,Frezarka,7\nB,2,Tokarka,2\n",
    "other spellings": "JobID,Op No,Work Center,Proc. Time [min]\n1,20,1,9\n1,10,2,5\n2,10,1,7\n2,20,2,2\n",
    "a stage and a setup": "order,stage,resource,setup,duration\nA,2,X,1,9\n"
    "A,1,Y,1,5\nB,1,X,2,7\nB,2,Y,2,2\n",
    "tasks in order": "job,task,order,machine,time\nA,drill,2,X,9\nA,saw,1,Y,5\nB,drill,1,X,7\nB,saw,2,Y,2\n",
    "Unicode forms": "job,machine,time\nA,Säge,5\nA,Ｍ１,9\nB,m1,7\nB,SA\u0308GE,2\n",
    "merged cells": "job,operation,machine,time,remarks\nA,1,Y,5,\n,2,X,9,\nB,1,X,7,\n,2,Y,2,\n",
    "a total": "job,operation,machine,time\nA,1,Y,5\nA,2,X,9\nB,1,X,7\nB,2,Y,2\nSumma,,,23\n",
    "blanks": "Job,Op,Saw,Drill\nA,1,,5\nA,2,9,\nB,1,7,\nB,2,,2\n",
    "blanks between tabs": "Job\tOp\tM1\tM2\n1\t1\t\t5\n1\t2\t9\t\n2\t1\t7\t\n2\t2\t\t2\n",
    "pairs": "Job,M1,T1,M2,T2\nA,2,5,1,9\nB,1,7,2,2\n",
    "named pairs": "Job,Dauer 1,Anlage 1,Dauer 2,Anlage 2\nA,5,Säge,9,Fräse\nB,7,Fräse,2,Säge\n",
    "counted halves": "2 2\n5 9\n7 2\n2 1\n1 2\n",
    "machines first": "2 2\nMachines\n2 1\n1 2\nTimes\n5 9\n7 2\n",
    "an ending": "2 2\n1 5 0 9 -1 -1\n0 7 1 2 -1 -1\n",
}
DOUBTFUL = {
    "an odd header": table("job,M1,M2,M3,Lieferung", NAMES, None, [40, 25, 60, 30]),
    "large numbers": table("Teil,Säge,Bohrer,Lack,Frist", NAMES, None, [40, 25, 60, 30]),
    "numbers or times": table("Zlecenie,Piła,Wiertarka,Lakier", [101, 102, 105, 110]),
    "no header": table("", [1, 2, 3, 4]),
    "a sum with no header": table("", None, SUMS) + "2,2,2,6\n",
    "a sum with no label": table("") + "17,20,26\n",
    "a column with no header": table("job,saw,drill,paint", NAMES, None, [3, 1, 4, 1]),
    "an empty column": table("job,saw,drill,paint,pack", NAMES),
    "as in a textbook": "Job,A,B,C,D\nsaw,5,7,4,1\ndrill,9,2,6,3\npaint,3,8,6,9\n",
    "a name twice": table("job,saw,drill,paint", ["A", "B", "A", "C"]),
    "column numbers": table("0,1,2"),
}


@pytest.mark.parametrize("name", FLOW_SHOPS)
def test_a_flow_shop_in_any_habit(read, name):  # noqa: F811
    assert routes(read(FLOW_SHOPS[name])) == flow(TIMES)


@pytest.mark.parametrize("name", JOB_SHOPS)
def test_a_job_shop_in_any_habit(read, name):  # noqa: F811
    assert routes(read(JOB_SHOPS[name])) == renumbered(SHOP)


@pytest.mark.parametrize("name", DOUBTFUL)
def test_two_readings_are_refused_and_an_option_named_reads_it_right(read, name):  # noqa: F811
    with pytest.raises(ValueError) as refusal:
        read(DOUBTFUL[name])
    assert flow(TIMES) in [routes(read(DOUBTFUL[name], **option))[:4] for option in offered(refusal.value)]


@pytest.mark.parametrize("header", ["Auftrag,Schritt,Anlage,Minuten\n", ""])
def test_numbers_alone_do_not_say_which_is_the_machine(read, header):  # noqa: F811
    text = header + "1,1,2,5\n1,2,1,9\n2,1,1,7\n2,2,2,2\n"
    with pytest.raises(ValueError) as refusal:
        read(text)
    assert routes(read(text, **offered(refusal.value)[0])) == renumbered(SHOP)


def test_dates_weights_and_changeovers_find_their_places():
    models = {
        name: ge.load(EXAMPLES / "files" / name).model()
        for name in ("extra-column-c.csv", "long-ignored-a.csv", "appendix-a.txt", "appendix-b.txt")
    }
    assert [models["extra-column-c.csv"][key] for key in ("release", "due", "weights")] == [
        [0, 3, 6],
        [40, 25, 60],
        [2, 1, 4],
    ]
    assert models["long-ignored-a.csv"]["release"] == [100, 0]
    assert [models["appendix-a.txt"].get(key) for key in ("release", "due", "weights")] == [
        None,
        [20, 12, 30],
        [1, 3, 2],
    ]
    assert models["appendix-b.txt"]["changeovers"][1] == [[0, 1, 1], [3, 0, 2], [4, 1, 0]]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (FLOW_SHOPS["a total in Russian"], "'Итого'"),
        (FLOW_SHOPS["totals both ways"], "line 6"),
        (JOB_SHOPS["a stage and a setup"], "'setup'"),
        (JOB_SHOPS["Unicode forms"], "'m1'"),
        (table("job,saw,drill,paint,due", NAMES, None, ["2026-05-04"] * 4), "'due'"),
        (table("job,saw,drill,paint", NAMES) + "Spring,,,\n", "Spring"),
        ("3 2\n0 5 1 9\n0 7 1 2\n0 4 1 6\nCosts\n1 2 3\n4 5 6\n", "'Costs'"),
        ("job,M1,M2\nA,0.166666666666667,1\n", "rounded"),
    ],
)
def test_nothing_is_dropped_or_changed_in_silence(read, text, named):  # noqa: F811
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(text)
    assert any(named in str(each.message) for each in caught)


@pytest.mark.parametrize("units", [",-,-,-", "unit,min,min,day", ",[Std.],[Std.],(Tag)", ",分,分,分"])
def test_a_row_of_units_does_not_take_the_headers_place(read, units):  # noqa: F811
    with pytest.warns(UserWarning, match="line 2 .* no unit is converted"):
        shop = read(f"job,saw,paint,Deadline\n{units}\nA,3,4,2\nB,5,1,9\nC,2,2,4")
    assert list(shop.machine_names) == ["saw", "paint"] and shop.model()["due"] == [2, 9, 4]


def test_names_that_differ_by_a_stray_mark_are_pointed_out(read):  # noqa: F811
    with pytest.warns(UserWarning, match="'Saw' and 'Saw.' are taken to be two machines"):
        assert read("job,machine,time\nA,Saw,3\nA,Drill,2\nB,Saw.,4").machines == 3


def test_a_named_column_with_no_values_is_an_error(read):  # noqa: F811
    with pytest.raises(ValueError, match="'paint' has no values"):
        read("job,saw,paint\nA,3,\n")


@pytest.mark.filterwarnings("error")
def test_single_precision_is_only_noise():
    assert ge.FlowShop(np.array([[12.3, 1234.56]], np.float32)).times.tolist() == [[12.3, 1234.56]]


def test_stated_roles_win(read):  # noqa: F811
    text = table("a,b,c,Total,e", NAMES, None, [1, 2, 3, 4])
    for columns in ("job,time,time,time,weight", {"Total": "time", "e": "weight"}):
        assert read(text, columns=columns).model() == {"times": TIMES, "weights": [1, 2, 3, 4]}
    with pytest.raises(ValueError, match="unknown column 'f'"):
        read(text, columns="f=due")


def test_descriptions_may_hold_numbers(read):  # noqa: F811
    preface = (
        "This file has 2 instances, from\nManagement Science 34, 391-401.\no abz5 and 4 more (1988),\n 1 2\n"
    )
    body = (
        " +++\n instance {}\n +++\n Adams 2x2 instance (Table 1, instance 5); also (F1)\n 2 2\n 1 5 0 9\n "
        "0 7 1 2\n"
    )
    text = preface + body.format("a") + body.format("b") + " +++ EOF +++\n"
    assert routes(read(text, "#0")) == routes(read(text, "#b")) == renumbered(SHOP)


def test_commands_say_how_they_read_it_and_keep_the_names(tmp_path):
    printed = run(
        "solve", EXAMPLES / "files/machine-names-a.csv", "--max-iterations", 1, "--out", tmp_path, "--json"
    )
    assert (
        "names: 'job'; operations: 'operation'; machines: 'machine'; times: 'time'; left out: nothing"
        in printed.stderr
    )
    assert json.loads(printed.stdout) and "Paint booth" in (tmp_path / "schedule.csv").read_text()
    assert "due dates: 'Deadline'" in run("convert", EXAMPLES / "files/extra-column-a.csv").stderr


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_data_frame_is_a_table(library):
    frames = pytest.importorskip(library)
    columns = dict(zip(("saw", "drill", "paint"), np.float32(TIMES).T, strict=True))
    frame = frames.DataFrame({"job": NAMES, **columns, "Suma": SUMS, "due": [9, None, 7, 6]})
    for instance in (
        ge.FlowShop(frame),
        ge.load(frame),
        *([ge.load(frame.set_index("job"))] if library == "pandas" else []),
    ):
        assert (instance.times.tolist(), instance.model()["due"]) == (TIMES, [9, None, 7, 6])
        assert (instance.job_names, instance.machine_names) == (tuple(NAMES), ("saw", "drill", "paint"))
    assert (
        ge.FlowShop(frames.DataFrame(np.array(TIMES[:2])), due=frame["saw"][:2]).times.tolist() == TIMES[:2]
    )
    long = frames.DataFrame({"job": list("AABB"), "machine": list("YXXY"), "time": [5, 9, 7, 2]})
    assert ge.FlexibleJobShop(long).model()["jobs"] == SHOP
    with pytest.raises(ValueError, match="no flow shop"):
        ge.FlowShop(long)
    with pytest.raises(ValueError, match=r"row 1: column 2 \('saw'\): the cell is empty"):
        ge.FlowShop(frames.DataFrame({"job": ["A", "B"], "saw": [1, None]}))


@pytest.mark.parametrize(
    "typed",
    [
        "[3, 2, 0, 1]",
        "[[3 2 0 1]]",
        "array([3, 2,\n 0, 1], dtype=int32)",
        "Gear,Shaft,Frame,Lid",
        "gear -> shaft -> frame -> lid",
        "['Gear', 'Shaft', 'Frame', 'Lid']",
        "Gear\nShaft\nFrame\nLid",
        "Gear Shaft Frame Lid",
    ],
)
def test_a_solution_as_it_is_typed(tmp_path, typed):
    (tmp_path / "shop.csv").write_text(table("job,saw,drill,paint", NAMES))
    (tmp_path / "order.txt").write_text(typed + "\n")
    assert run("evaluate", tmp_path / "shop.csv", tmp_path / "order.txt").stdout.split() == ["makespan", "31"]
