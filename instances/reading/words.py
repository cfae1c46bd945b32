"""What a label says by itself. Words are only evidence: values decide where these say nothing."""

import re
import unicodedata
from collections.abc import Sequence

ROLES = JOB, OPERATION, MACHINE, TIME, DUE, RELEASE, WEIGHT, ROUTE, SKIP = (
    "job",
    "operation",
    "machine",
    "time",
    "due",
    "release",
    "weight",
    "route",
    "skip",
)
# A running number, a stage, a sum or the like, a remark, and a number that the models have no place for.
NUMBER, STAGE, SUMMARY, REMARK, OTHER = "number", "stage", "summary", "remark", "other"

_JOBS = "job|order|lot|part|product|item|batch|task|auftrag|tarea|trabajo|pedido|tache|工件|作业|订单"
_MACHINES = (
    "machine|mach|mc|resource|station|workstation|workcenter|workcentre|equipment|maschine|maquina|机器|设备"
)
_TIMES = "time|duration|pt|p|t|dauer|zeit|bearbeitungszeit|tiempo|duracion|temps|duree|加工时间|时间|工时"
_MEANINGS = {
    DUE: "due|duedate|deadline|dd|dj|di|deliverydate|termin|liefertermin|fallig|echeance|交期|交货期",
    RELEASE: "release|released|ready|arrival|available|earlieststart|rj|ri|freigabe|释放时间|到达时间",
    WEIGHT: "weight|wj|wi|tardinessweight|权重",
    SUMMARY: "(grand|sub)?total.*|sum|summe|mean|average|avg|median|max|maximum|min|minimum|合计|总计",
    OTHER: "priority|prio|quantity|qty|cost|price|profit|penalty|start|end|finish|completion|slack|数量",
    REMARK: "remark|note|comment|description|备注",
    JOB: _JOBS,
    OPERATION: "operation|op|step|sequence|seq|position|pos|工序",
    STAGE: "stage|process|phase",
    MACHINE: f"(eligible|alternative|allowed)?({_MACHINES})",
    TIME: f"(processing|process|proc|run|operation|op|machining|cycle)?({_TIMES})|processing",
}
_COUNTERS = {"id", "no", "nr", "num", "number", "name", "index", "idx", "code", "n"}
_UNITS = {"in", "min", "mins", "minutes", "h", "hr", "hrs", "hours", "s", "sec", "seconds", "days"}
_PROPERTY = re.compile(
    r"\b(family|group|class|type|category|colou?r|customer|size|demand|set.?up|changeover|transport|lag)s?\b"
)
_ITEM = r"(?:{})s?(?:[\s_#.-]*\d+|[\s_#.-]+\w{{1,3}})"
_JOB = re.compile(_ITEM.format(f"j|{_JOBS}"))
_MACHINE = re.compile(_ITEM.format(f"m|stage|{_MACHINES}"))


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)).casefold()
    return "".join(each for each in letters if not unicodedata.combining(each))


def meaning(label: str) -> str | None:
    if re.search(r"(?i)\b(kg|lbs?|tons?)\b", label):
        return OTHER
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*|(?<=..)[编号]+$|(?<=[a-z]{4})\.\d+$", "", _plain(label)))
    if words[:1] in (["unnamed"], ["序"], ["编号"], ["序号"]) or set(words) <= _COUNTERS:
        return NUMBER
    words = words[:1] + [word for word in words[1:] if word not in _UNITS]
    core = [word for word in words if word not in _COUNTERS]
    dated = [word for word in core if word not in ("date", "time", "job", "order", "j")]
    for kind, pattern in _MEANINGS.items():
        for form in (core, dated) if kind in (DUE, RELEASE, WEIGHT, OTHER) else (core,):
            if re.fullmatch(f"({pattern})(s|id|no)?", "".join(form)):
                return kind
    if (
        len(core) == 2
        and re.fullmatch(f"({_MACHINES})s?", core[1])
        and core[0].endswith(("ed", "ble", "ate"))
    ):
        return MACHINE  # As in required machine.
    return OPERATION if core in (["operation", "order"], ["operation", "sequence"], ["op", "seq"]) else None


def is_identifier(label: str) -> bool:
    """Whether it heads numbers that stand for things, as Customer no. does."""
    return not _COUNTERS.isdisjoint(re.findall(r"[^\W\d_]{2,}", _plain(label)))


def names_a_property(label: str) -> bool:
    """Of a job. A machine may have such a name too."""
    return bool(_PROPERTY.search(_plain(label)))


def stem(label: str) -> str | None:
    """What is left of a numbered label, such as M2 or Machine B, without its number."""
    found = re.fullmatch(r"(\D*?)[\s_#.-]*\d+(\D*)|(.+)[\s_#.-]+[a-z]", _plain(label).strip())
    return "".join(found.groups("")) if found else None


def are_numbered(labels: Sequence[str]) -> bool:
    """Whether they are one series: 1, 2, 3, or J1, J2, or A, B, C."""
    letters = all(len(each) == 1 and each.isalpha() and each.isascii() for each in labels)
    stems = set(map(stem, labels))
    return len(labels) > 1 and (letters or (len(stems) == 1 and None not in stems))


def are_jobs(labels: Sequence[str]) -> bool:
    return _mostly(_JOB, labels)


def are_machines(labels: Sequence[str]) -> bool:
    return _mostly(_MACHINE, labels)


def _mostly(pattern: re.Pattern[str], labels: Sequence[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(_plain(each))) for each in labels[:99]) > len(labels[:99])
