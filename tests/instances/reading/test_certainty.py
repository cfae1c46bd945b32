"""A table is read in silence only if its reading is sure. Otherwise a message says how to settle it."""

import io
import json
import warnings

import openpyxl
import pytest

import gpu_eval as ge
from tests.instances.reading.test_readers import read  # noqa: F401
from tests.instances.reading.test_tables import NAMES, SHOP, TIMES, flow, offered, renumbered, routes, table

FLEXIBLE = [[[[0, 5], [1, 6]], [[1, 9]]], [[[0, 7]], [[0, 2], [1, 2]]]]
AGAIN = [[[[0, 5]], [[1, 9]], [[0, 4]]], [[[1, 7]], [[0, 2]]]]
MATRIX = "5 9 3\n7 2 8\n4 6 6\n1 3 9\n"


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def steps(*labels):
    return ",M1,M2\n" + "".join(map('"{}",{}\n'.format, labels, ["5,6", "-,9", "7,-", "2,2"]))


SURE = {
    "like named machines": (table("Part,Saw,Drill,Paint", NAMES), flow(TIMES)),
    "joined labels": (steps("O11", "O12", "O21", "O22"), FLEXIBLE),
    "parted labels": (steps("O1,1", "O1,2", "O10,1", "O10,2"), FLEXIBLE),
    "labels of both": (steps("Job 3 Op 1", "Job 3 Op 2", "J7_O1", "J7_O2"), FLEXIBLE),
    "labels last": ("M1,M2,step\n5,6,O11\n-,9,O12\n7,-,O21\n2,2,O22\n", FLEXIBLE),
    "repeated pairs": ("Order,Resource,Duration,Resource,Duration\nA,Y,5,X,9\nB,X,7,Y,2\n", SHOP),
    "pairs from pandas": ("job,time,machine,time.1,machine.1\nA,5,2,9,1\nB,7,1,2,2\n", SHOP),
    "lists in brackets": (
        "job,op,machines,time\nA,1,[1 2],[5 6]\nA,2,[2],9\nB,1,[1],7\nB,2,[1 2],2\n",
        FLEXIBLE,
    ),
    "lists with semicolons": (
        "job,op,allowed machines,time\nA,1,X;Y,5;6\nA,2,Y,9\nB,1,X,7\nB,2,X;Y,2\n",
        FLEXIBLE,
    ),
    "routes by name": ("Job,Saw,Drill,Path\nA,9,5,Drill > Saw\nB,7,2,Saw > Drill\n", SHOP),
    "routes by number": ("Job,Flow,M1,M2\nA,2-1,9,5\nB,1-2,7,2\n", SHOP),
    "pairs after job numbers": (
        "1 0 5 1 9 2 3\n2 0 7 1 2 2 8\n3 0 4 1 6 2 6\n4 0 1 1 3 2 9\n",
        flow(TIMES),
    ),
    "two tables": ("Routing\nJob,1st,2nd\nJ1,Y,X\nJ2,X,Y\n\nDurations\nJob,1st,2nd\nJ1,5,9\nJ2,7,2\n", SHOP),
    "two sheets": (workbook(Times=[[5, 9], [7, 2]], Machines=[[2, 1], [1, 2]]), SHOP),
    "named counts": (f"n_machines = 3\nNumber of jobs: 4\nprocessing_times =\n{MATRIX}", flow(TIMES)),
    "JSON by machine": (json.dumps({"n": 4, "m": 3, "p": list(zip(*TIMES, strict=True))}), flow(TIMES)),
    "JSON of objects": (
        json.dumps(
            {"jobs": [{"tasks": [{"machine": m, "duration": t} for ((m, t),) in job]} for job in SHOP]}
        ),
        SHOP,
    ),
    "JSON by names, with times by machine": (
        json.dumps({"jobs": {"A": [{"M1": 5, "M2": 6}, {"M2": 9}], "B": [{"M1": 7}, {"M1": 2, "M2": 2}]}}),
        FLEXIBLE,
    ),
    "JSON with options": (
        json.dumps(
            {
                "jobs": [
                    [{"options": [{"machine": m, "time": t} for m, t in step]} for step in job]
                    for job in FLEXIBLE
                ]
            }
        ),
        FLEXIBLE,
    ),
    "JSON records": (
        json.dumps(
            [
                {"job": float(job), "op": at, "machine": float(machine), "time": time}
                for job, route in enumerate(FLEXIBLE)
                for at, step in enumerate(route)
                for machine, time in step
            ]
        ),
        FLEXIBLE,
    ),
}
# With the name that the warning must have.
ASSUMED = {
    "another name": (table("Part,Saw,Drill,Lot size", NAMES), "Lot size", flow(TIMES)),
    "another range": (
        table("Part,Saw,Drill,Stock", NAMES, times=[[5, 9, 1], [7, 8, 2], [9, 6, 1]]),
        "Stock",
        None,
    ),
    "round numbers": (
        table("Part,Saw,Drill,Lot", NAMES, times=[[6, 9, 5], [7, 2, 10], [4, 8, 5], [9, 3, 15]]),
        "Lot",
        None,
    ),
    "no activity": (table("Part,Sawing,Drilling,Grade", NAMES), "Grade", flow(TIMES)),
    "a property": (table("Part,Saw,Drill,Family", NAMES), "Family", flow(TIMES)),
    "a class": ("job,group,time\nA,1,5\nB,2,3\nC,1,4\n", "group", flow([[5], [3], [4]])),
    "a total below labels": (steps("O11", "O12", "O21", "O22") + "Total,14,17\n", "Total", FLEXIBLE),
    "a station": (table("Job,Cut,Sew,Finish", NAMES), "Finish", flow(TIMES)),
    "a row": (table("Job,M1,M2,M3", ["J1", "J2", "J3", "Setup"]), "Setup", flow(TIMES)),
    "a second visit": (
        "job,step,machine,time\nA,Wash,W,5\nA,Coat,C,9\nA,Wash,W,4\nB,Coat,C,7\nB,Wash,W,2\n",
        "line 4",
        AGAIN,
    ),
    "unnamed machines": (
        "Order,Nr,Text,Plats,Time\nA,10,a,Y,5\nA,20,b,X,9\nB,10,c,X,7\nB,20,d,Y,2\n",
        "Plats",
        SHOP,
    ),
}
REFUSED = {
    "a row of capacities": table("Job,M1,M2,M3", list("ABCD")) + "Hours,480,480,420\n",
    "tables side by side": table("Job,M1,M2,M3,,Job,M1", NAMES, None, [""] * 4, NAMES, [5, 12, 16, 17]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SURE)
def test_what_is_sure_is_read_without_comment(read, name):  # noqa: F811
    assert routes(read(SURE[name][0])) == renumbered(SURE[name][1])


@pytest.mark.parametrize("name", ASSUMED)
def test_one_warning_names_what_is_assumed_and_its_option_settles_it(read, name):  # noqa: F811
    text, named, wanted = ASSUMED[name]
    with pytest.warns(UserWarning, match=named) as caught:
        found = routes(read(text))
    assert len(caught) == 1 and found == renumbered(wanted or found)
    with warnings.catch_warnings(action="error"):
        assert routes(read(text, **offered(caught[0].message)[0])) == found


@pytest.mark.parametrize("name", REFUSED)
def test_the_first_option_of_a_refusal_reads_it(read, name):  # noqa: F811
    with pytest.raises(ValueError) as refusal:
        read(REFUSED[name])
    assert routes(read(REFUSED[name], **offered(refusal.value)[0])) == flow(TIMES)


def test_a_time_off_the_route_is_not_dropped(read):  # noqa: F811
    with pytest.raises(ValueError, match="line 3: column 4 .* does not visit"):
        read("Job,Route,M1,M2\nA,M2-M1,9,5\nB,M1,7,2\n")


def test_changeovers_are_not_taken_for_times(read):  # noqa: F811
    text = "Job,M1,M2,M3\n1,0,4,5\n2,6,0,7\n3,8,9,0\n"
    with pytest.raises(ValueError, match="zeros on its diagonal") as refusal:
        read(text)
    assert read(text, **offered(refusal.value)[0]).jobs == 3


@pytest.mark.parametrize(
    ("text", "cause", "jobs"),
    [
        ("Job,Op1,Op2,Op3\nA,1,2,3\nB,2,3,1\nC,3,1,2\nD,1,3,2\n", "table of routes", [4]),
        (
            "Zadanie,Maszyna,Czas\n1,1,5\n1,2,4\n2,2,3\n2,1,6\n3,1,9\n3,2,1\n",
            "a job, a machine and a time",
            [3, 6],
        ),
        (table("Part,Saw,Drill,Tool code", NAMES), "stand for things", [4] * 5),
    ],
)
def test_numbers_that_stand_for_things_are_not_taken_for_times(read, text, cause, jobs):  # noqa: F811
    with pytest.raises(ValueError, match=cause) as refusal:
        read(text)
    assert [len(routes(read(text, **option))) for option in offered(refusal.value)] == jobs


def test_a_large_number_that_may_rule_a_machine_out_is_named(read):  # noqa: F811
    with pytest.warns(UserWarning, match="999 is far above"):
        read(steps("O11", "O12", "O21", "O22").replace("-", "999"))


def test_json_takes_operations_in_the_order_of_their_numbers(read):  # noqa: F811
    job = [{"seq": 2, "machine": 0, "time": 3}, {"seq": 1, "machine": 1, "time": 4}]
    with pytest.warns(UserWarning, match="order of their numbers"):
        assert routes(read(json.dumps({"jobs": [job]}))) == renumbered([[[[1, 4]], [[0, 3]]]])


def test_labels_that_only_count_on_are_jobs(read):  # noqa: F811
    assert read(",M1,M2\n" + "".join(f"O{at},{at},3\n" for at in range(10, 25))).jobs == 15


def test_json_keeps_its_dates_and_names_what_it_leaves_out(read):  # noqa: F811
    with pytest.warns(UserWarning, match="each list of times is a job.*'seed' are left out"):
        shop = read(json.dumps({"processingTimes": TIMES, "due_dates": [9, 8, 7, 6], "seed": 4}))
    assert shop.fingerprint == ge.FlowShop(TIMES, due=[9, 8, 7, 6]).fingerprint


@pytest.mark.parametrize(
    "text",
    [
        *('{"graph": [1, 2]}', '{"problem": {"size": 2}}', "[[[25, 25, 0, 16]]]", "/* OPL */\nn = 3;"),
        *("7 1 4\n2\n9 9 9 9 9\n1 2\n", "no numbers here"),
    ],
)
def test_a_layout_that_is_not_read_gets_the_way_in_python(read, text):  # noqa: F811
    with pytest.raises(ValueError, match=r"ge\.FlowShop\(times\)"):
        read(text)


def test_options_beside_a_machine_and_a_time_are_named_as_left_out(read):  # noqa: F811
    with pytest.warns(UserWarning, match="'modes' are left out"):
        assert routes(read(json.dumps({"jobs": [[{"machine": 0, "time": 3, "modes": [1]}]]}))) == [[[[0, 3]]]]
