"""Files as people really save them."""

import csv
import json
import re
import warnings

import numpy as np
import openpyxl
import pytest

import gpu_eval as ge
from tests.shops import EXAMPLES, ODD, shop

TIMES = [[5, 3], [12, 4], [7, 9], [2, 6]]
TABLE = "job,M1,M2\nA,5,3\nB,12,4\nC,7,9\nD,2,6\n"
FLOW_SHOPS = {
    "job-major": "4 2\n5 3\n12 4\n7 9\n2 6\n",
    "machine-major": "4 2\n5 12 7 2\n3 4 9 6\n",
    "taillard": "jobs, machines, seed, bounds :\n4 2 99 30 28\nprocessing times :\n5 12 7 2\n3 4 9 6\n",
    "pairs": "4 2\n0 5 1 3\n0 12 1 4\n0 7 1 9\n0 2 1 6\n",
    "table": TABLE,
}
ROUTES = [[[[0, 4], [1, 6]], [[2, 0]]], [[[1, 3]], [[0, 2], [2, 8]]]]
FLEXIBLE = {
    "from 1": "2 3 1.5\n2 2 1 4 2 6 1 3 0\n2 1 2 3 2 1 2 3 8\n",
    "from 0": "2 3\n2 2 0 4 1 6 1 2 0\n2 1 1 3 2 0 2 2 8\n",
    "long": "job,operation,machine,time\nA,1,M1,4\nA,1,M2,6\nA,2,M3,0\nB,1,M2,3\nB,2,M1,2\nB,2,M3,8\n",
}
OTHERS = {
    "wu-chien": "1\n1\n2\n2\n1 1 1\n1 1 1\n0 3\n3 0\n1 1 0 4 1 5\n1 2 1 6\n",
    "hfs": "3 2\n2 1\n4 5 6\n7 8 9\n",
    "jobshop": "2 2\n0 4 1 5\n1 6 0 7\n",
}
SAVINGS = {
    "as it is": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: re.sub("[ ,]", "\t", text).encode(),
    "semicolons": lambda text: re.sub("[ ,]", ";", text).encode(),
    "trailing separators": lambda text: re.sub("[ ,]", ",", text).replace("\n", ",,\n").encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
    "title and comments": lambda text: f"Week plan\n# from the office\n{text}# end\n".encode(),
    "12.0": lambda text: re.sub(r"(?<![\w.])(\d+)(?![\w.])", r"\1.0", text).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, pick="", **options):
        (tmp_path / "shop.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return ge.load(f"{tmp_path / 'shop.txt'}{pick}", **options)

    return read


@pytest.mark.parametrize("saved", SAVINGS.values(), ids=list(SAVINGS))
def test_every_layout_is_detected_however_it_is_saved(read, saved):
    for text in FLOW_SHOPS.values():
        assert read(saved(text)).times.tolist() == TIMES
    for text in FLEXIBLE.values():
        assert read(saved(text)).model() == {"machines": 3, "jobs": ROUTES}
    wu_chien, hybrid, jobshop = (read(saved(text)).model() for text in OTHERS.values())
    assert (wu_chien["jobs"], wu_chien["resources"], wu_chien["setup"]) == (
        [[[[0, 4], [1, 5]], [[1, 6]]]],
        [1, 1, 2],
        [[0, 3], [3, 0]],
    )
    assert (hybrid["stages"], hybrid["jobs"][2]) == ([[{}, {}], [{}]], [[6, 6], [9, 9]])
    assert jobshop["jobs"] == [[[[0, 4]], [[1, 5]]], [[[1, 6]], [[0, 7]]]]


@pytest.mark.parametrize(
    ("name", "encoding"), [("工件甲", "gbk"), ("Gehäuse", "cp1252"), ("工件甲", "utf-8")]
)
def test_job_names_are_kept_in_any_encoding(read, name, encoding):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = read(TABLE.replace("A", name).encode(encoding))
    assert instance.job_names == (name, "B", "C", "D") and bool(caught) == (encoding != "utf-8")
    assert ge.Evaluator(instance, "numpy").schedule([0, 1, 2, 3]).operations[0]["name"] == name


@pytest.mark.parametrize("cell", ["NaN", "n/a", "", "#DIV/0!", "about 3"])
@pytest.mark.parametrize("text", [TABLE, TABLE.partition("\n")[2], "M1,M2,M3\n5,3,1\n12,4,1\n7,9,1\n2,6,1\n"])
def test_a_damaged_cell_is_refused_wherever_it_is(read, text, cell):
    for match in re.finditer(r"\b\d+", text):
        with pytest.raises(ValueError, match="line"):
            read(text[: match.start()] + cell + text[match.end() :])


def test_columns_in_any_order_remarks_and_line_breaks_in_names(read):
    rows = [[*reversed(line.split(",")), "checked"] for line in FLEXIBLE["long"].split()]
    assert read("\n".join(map(",".join, rows))).model()["jobs"] == ROUTES
    assert read(TABLE.replace("A", '"A\nleft"')).job_names == ("A left", "B", "C", "D")
    with pytest.raises(ValueError, match="line 3: .*the operation 'NaN'"):
        read(FLEXIBLE["long"].replace("A,1,M2", "A,NaN,M2"))


def test_decimal_times_are_exact(read):
    instance = read("job;M1;M2\nA;0,1;12,5\nB;0,2;0,1\n")
    assert ge.Evaluator(instance, "numpy").evaluate([[1, 0]])["makespan"].tolist() == [12.8]
    assert ge.solve(instance, "neh", backend="numpy").objectives == {"makespan": 12.7}


@pytest.mark.parametrize("text", [TABLE, FLEXIBLE["long"]])
def test_a_workbook_reads_as_its_text_does(read, tmp_path, text):
    book = openpyxl.Workbook()
    for row in [["Plan"], [], *(line.split(",") for line in text.split())]:
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.save(tmp_path / "shop.xlsx")
    assert ge.load(tmp_path / "shop.xlsx").to_dict() == read(text).to_dict()


def test_a_square_matrix_needs_its_format(read):
    with pytest.raises(ValueError, match="--format job-major or --format machine-major"):
        read("2 2\n1 2\n3 4\n")
    assert read("2 2\n1 2\n3 4\n", format="machine-major").times.tolist() == [[1, 3], [2, 4]]


def test_one_of_several_instances_is_picked_by_number_or_name(read):
    text = "instance car1\n" + FLOW_SHOPS["pairs"] + "instance car2\n1 2\n0 5 1 8\n"
    assert read(text, "#0").times.tolist() == TIMES and read(text, "#car2").times.tolist() == [[5, 8]]
    with pytest.raises(ValueError, match="#0 to #1"):
        read(text)


def document(problem, **keys):
    return json.dumps({"format": 1, "problem": problem, **keys})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 2\n5 3\n12 4\n7 9\n", "line 4: .*(cut short|ends)"),
        ("4 3\n5 3 1\n12 4\n7 9 1\n2 6 1\n", "line 3: expected 3 values"),
        (TABLE.replace("12", "-12"), "line 3: .*-12"),
        (TABLE.replace("12", "NaN"), "line 3: .*NaN"),
        ("2 3 1.5\n2 0 1 3 0\n2 1 2 3 2 1 2 3 8\n", "line 2: an operation has no machine"),
        (OTHERS["wu-chien"].replace("1\n", "0\n", 1), "line 5: .*no units"),
        ("1000000000 20\n1 2 3\n", "beyond the limit of 10,000"),
        ("[" * 100_000, "nested too deeply"),
        ("", "no rows of numbers"),
        (document("flowshop", times=[[1, 2]])[:-3], "cut short"),
        (document("flowshop", time=[[1]]), "Did you mean 'times'"),
        (document("flowshop", times=[[1, float("nan")]]), r"times\[0\]\[1\]"),
        (document("flowshop", times=[[2**62, 2**62]]), "coarser unit"),
        (document("fjsp", machines=10**9, jobs=[[[[0, 1]]]]), "beyond the limit of 1,000"),
        (document("fjsp", machines=1, jobs=[[[]]]), r"jobs\[0\]\[0\] has no machine"),
        (
            document("fjsp", machines=1, jobs=[[[[0, 1]]]], resources=[0], needs=[[0]]),
            r"resources\[0\] has no units",
        ),
        (document("reentrant", stages=[[{}]], jobs=[[[5, 3]]]), r"jobs\[0\]\[0\]: .*reversed"),
        (
            document("reentrant", stages=[[{"power": 1, "idle_power": 2}]], jobs=[[1]]),
            r"stages\[0\]\[0\]: power",
        ),
        (document("flowshop", times=[[1]]).replace('"format": 1', '"format": 2'), "format 2 is not known"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_file_and_place(read, content, message):
    with pytest.raises(ValueError, match=rf"shop\.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize("name", ODD)
def test_an_instance_survives_its_own_json(read, name):
    assert read(json.dumps(shop(name).to_dict())).to_dict() == shop(name).to_dict()


PIECES = [
    *b'0 1 -1 9999999999999999999999 1e400 nan 0.5 , ; " [ ] { } null true # \xff \0 x'.split(),
    b"",
    b"\n",
    b" ",
]


def fuzzed(content, rng):
    parts = re.split(rb"(\W)", content)
    for at in rng.integers(len(parts), size=rng.integers(1, 4)):
        parts[at] = (
            PIECES[rng.integers(len(PIECES))] if rng.random() < 0.7 else parts[rng.integers(len(parts))]
        )
    return b"".join(parts[: rng.integers(len(parts))] if rng.random() < 0.1 else parts)


SAMPLES = {**FLOW_SHOPS, **FLEXIBLE, **OTHERS} | {
    name: (EXAMPLES / f"{name}.json").read_text()
    for name in ("fjsp_resources", "mopj_small", "reentrant_table2")
}


@pytest.mark.filterwarnings("ignore:the file is not UTF-8", "ignore:.* is left out")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_refused_clearly_or_gives_a_sound_instance(read, name, rounds=200):
    rng = np.random.default_rng(1)
    for _ in range(rounds):
        content = fuzzed(SAMPLES[name].encode(), rng)
        try:
            evaluator = ge.Evaluator(read(content), "numpy")
        except ValueError as error:
            assert type(error).__name__ == "InputError" and "shop.txt" in str(error), content
        else:
            assert (
                ge.check(evaluator.schedule(*(rows[0] for rows in evaluator.random_population(1, 1)))) == []
            ), content


def test_built_in_instances():
    assert ge.load("ta001").times[:3, 0].tolist() == [54, 83, 15]
    assert (ge.load("ta120").size, ge.load("minifab").machines, ge.load("mopj-17x150").orders) == (
        "500 jobs, 20 machines",
        5,
        150,
    )
    with pytest.raises(ValueError, match="Did you mean 'ta001'"):
        ge.load("ta0001")
    with pytest.raises(ValueError, match="does not apply"):
        ge.load("ta001", no_resources=True)
    with pytest.raises(AttributeError, match="frozen"):
        ge.load("ta001").jobs = 3


def test_the_generator_gives_taillards_files(data):
    with (data / "flowshop/taillard_best_known.csv").open() as file:
        assert all(ge.load(row["name"]).best_known == int(row["upper_bound"]) for row in csv.DictReader(file))
    for path in (data / "flowshop/taillard").iterdir():
        assert ge.load(f"{path}#9").best_known


@pytest.mark.parametrize(
    ("folder", "problem"),
    [
        ("flowshop/vrf", "flowshop"),
        ("fjsp/dialects", "fjsp"),
        ("fjsp/dauzere", "fjsp"),
        ("jsp", "fjsp"),
        ("sftsp", "fjsp"),
        ("hfs", "reentrant"),
    ],
)
def test_public_files_are_read_as_their_problem(data, folder, problem):
    paths = [path for path in (data / folder).iterdir() if path.is_file() and path.suffix != ".csv"]
    assert paths and all(ge.load(path).problem == problem for path in paths)
