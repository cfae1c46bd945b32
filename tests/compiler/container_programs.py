"""Seeded random programs with containers, aliasing, objects, sorting, strings and whole arrays.

Many raise for some genomes, which is part of the test. A program only makes the variables that it names.
"""

import random
import re

HEADER = """
import bisect, copy, heapq, itertools, math
from collections import Counter, defaultdict, deque, namedtuple
from dataclasses import dataclass, field
import numpy as np

Span = namedtuple("Span", "start end")
SCRATCH = [1, 2, 3]

class Node:
    SCALE = 2
    def __init__(self, value, link=None):
        self.value, self.link, self.items = value, link, [value]
        if value % 2:
            self.odd = value
    @property
    def size(self):
        return len(self.items) * self.SCALE
    def push(self, item):
        self.items.append(item)
        return self.value + item
    def __add__(self, other):
        return Node(self.value + other.value)
    def __lt__(self, other):
        return self.value % 3 < other.value % 3

class Leaf(Node):
    SCALE = 3
    def __init__(self, value):
        super().__init__(value + 1)
    def push(self, item):
        return super().push(item * 2) - 1

@dataclass(order=True)
class Task:
    due: int
    name: str = "t"
    marks: list = field(default_factory=list, compare=False)

class Shop:
    def __init__(self):
        self.free, self.clock, self.table = [3, 1, 2], 0, np.arange(6).reshape(2, 3)
        self.same, self.nodes = self.free, [Node(4), Leaf(2), Node(7)]
    def book(self, time):
        self.clock += time
        self.free[self.free.index(min(self.free))] += time
        return self.clock

def weigh(items):
    total = place = 0
    for item in items:
        place += 1
        total += place * item
    return total

def fold(items, start=0):
    if len(items) < 2:
        return [start, *items]
    first = fold(items[1::2], start + 1)
    return [a - b for a, b in zip(fold(items[::2], first[0]), first)] + first[:1]

def chain(node, left):
    if node is None or left <= 0:
        return 0.5
    return node.push(left) + chain(node.link, left - 1) + chain(node, left - 2) * node.size

def data():
    return dict(
        ragged=[[4, 1], [], [2, 9, 2], [7]],
        table={0: 5, 1: -2, 3: 8, 1024: 1, -1: 4},
        names=["b", "a", "J1", "b"],
        records=[{"n": 3, "w": 0.5}, {"n": 1, "w": 2.0, "extra": 4}, {"n": 2, "w": 1.5}],
        pairs={(0, 1): (2, 3), (1, 0): (4,), (2, 2): (5, 6, 7), ("a", 1): ()},
        shop=Shop(),
    )
"""
DATA = ("ragged", "table", "names", "records", "pairs", "shop")

# By name: how it is made, and what it adds to the result. Each may use those before it.
_VARIABLES = {
    "i": ("order[0]", "i"),
    "j": ("picks[1] - 1", "j"),
    "x": ("0", "x"),
    "z": ("None if picks[0] else order[1]", "(-1 if z is None else z)"),
    "w": ('"a"', "len(w) + (w == 'J1')"),
    "a": ("order[:4]", "weigh(a)"),
    "b": ("[2] * picks[2]", "weigh(b)"),
    "c": ("[0, 1, 2]", "weigh(c)"),
    "m": ("[[picks[0]], [], order[3:]]", "weigh(weigh(row) for row in m)"),
    "p": ("list(zip(picks, order))", "weigh(k + 3 * v for k, v in p)"),
    "d": ("{v: v * v for v in picks}", "weigh(k + 2 * v for k, v in d.items())"),
    "e": ('{"a": 1, "J1": 2}', "weigh(e.values())"),
    "g": ("defaultdict(list)", "weigh(k[1] + weigh(v) for k, v in g.items())"),
    "r": ('{"n": order[2], "rows": [1]}', 'r["n"] + weigh(r["rows"]) + r.get("extra", 0)'),
    "s": ("set(picks)", "weigh(sorted(s))"),
    "q": ("deque(picks)", "weigh(q)"),
    "h": ("[(1, 0)]", "weigh(k + 5 * v for k, v in h)"),
    "o": ("Node(order[0])", "o.value + weigh(o.items)"),
    "ns": ("[Node(v) for v in order[:3]]", "weigh(n.value + n.size for n in ns)"),
    "ts": ("[Task(v) for v in picks[:3]]", "weigh(t.due + weigh(t.marks) for t in ts)"),
    "A": ("np.array(order)", "int(weigh(A))"),
    "F": ("np.ones(5) / 4", "float(weigh(F))"),
    "M": ("np.arange(10).reshape(2, 5)", "int(weigh(M[0]) + 3 * weigh(M[1]))"),
}

# By kind: the leaves, and then the rest, each apart by a semicolon or a new line.
_EXPRESSIONS = {
    "n": ("0; 1; -1; 2; picks[0]; picks[3]; order[0]; j", "{i} % 3; {i} % 4 - 2; len({L}) - 1"),
    "i": (
        "i; j; 3; -2; order[1]; picks[2]; order[-1]",
        """({i} + {i}); ({i} - {i}); ({i} * {i} % 31); ({i} // ({n})); max({i}, {i}); ({i} if {b} else {i})
        {L}[{n}]; len({L}); sum({L}); max({L}); min({L}, default={i}); {L}.index({n}); {L}.count({n})
        weigh({L})
        max({L}, key=lambda v: v % 3); min(range(3), key=lambda v: {L}[v]); {l}.pop(); {l}.pop({n})
        next((v for v in {L} if v > {n}), -5); next(iter({L})); sum(1 for v in {L} for u in a if u < v)
        d[{n}]; d.get({i}, 7); d.pop({n}, 3); d.setdefault({n}, {i}); len(d); max(d, key=d.get)
        sum(d.values())
        table[{n}]; table.get({i} * 1024, 6); e[{s}]; e.get({s}, 0); len(g[{t}]); len(pairs.get({t}, ()))
        sum(pairs[{t}]); records[{n}]["n"]; records[{n}].get("extra", 0); r["n"]; {t}[{n}]; len(s); max(s)
        (z + 1); (z or {i}); len({s}); int({s}[1:]); names.index({s}); bisect.bisect(sorted({L}), {n})
        {o}.value; {o}.size; {o}.push({i}); {o}.odd; {o}.link.value; getattr({o}, "odd", 0)
        q.popleft(); q[{n}]
        heapq.heappop(h)[1]; shop.book({n}); shop.same[{n}]; int(shop.table[{n}, 1]); SCRATCH[{n}]
        Span({i}, {i}).end; Span(*{t})[0]; min(ts).due; Counter({L})[{n}]; int({f}); round({f}); int({b})
        int({A}.sum()); int({A}[{n}]); int({A}.argmax()); len({A}); int(np.count_nonzero({K}))
        int({A} @ A)""",
    ),
    "f": (
        "x; 0.5; c[0]; F[1]",
        """({f} + {f}); ({f} * 0.5); ({i} / 4); max({f}, {i}); sum(c); min(c); records[{n}]["w"]; F.sum()
        chain({o}, {i} % 5); (x if z is None else z / 2)
        round(float({f}) / 3, 2); float({A}.mean()); float((F * {A}).max()); ({f} if {b} else {i})""",
    ),
    "b": (
        "(i < 2); (picks[0] == 1); (j > 0)",
        """({i} < {i}); ({i} in {L}); ({n} in d); ({n} not in s); ({s} in e); ({t} in p); ({L} == {L})
        ({L} < {L})
        ({t} <= {t}); ({s} == {s}); ({s} < {s}); (z is None); (z == {n}); (not {L}); ({o} is {o}); ({o} < {o})
        ({o}.link is None); isinstance({o}, Leaf); ({b} and {b}); ({b} or {b}); any(v > 2 for v in {L})
        all(v in s for v in {L}); ({S} <= {S}); ({S} == {S}); ("extra" in records[{n}]); (a is b)
        bool({K}.any())
        {s}.startswith("J"); (ts[0] == ts[1]); ({f} > {i}); (z is not None and z > 1)
        ({o} in ns)""",
    ),
    "l": (
        "a; b; a; b; m[0]",
        "m[{n}]; {o}.items; g[{t}]; ragged[{n}]; r['rows']; shop.free; SCRATCH; ts[{n}].marks",
    ),
    "L": (
        "a; b; picks; order; ragged[2]",
        """{l}; {l}; {L}[{n}:]; {L}[:{n}]; {L}[::-1]; {L}[{n}::2]; ({L} + {L}); ({L} * ({n}))[:9]
        [{i}, {i}]; []
        sorted({L}); sorted({L}, key=lambda v: v % 3, reverse={b}); [v + i for v in {L}]
        [v for v in {L} if v % 2]
        list(reversed({L})); list(d); list(d.values()); sorted({S}); list(range({n}, {i} % 7))
        {L}.copy(); list(q)
        [v for row in m for v in row]; [u - v for u, v in zip({L}, {L})]; list(map(abs, {L})); [*{L}, {i}]
        [v for _, v in sorted(p)]; list(itertools.accumulate({L})); {A}.tolist(); list(tuple({L})); sum(m, [])
        fold({L}); fold({L}, {i})
        [n.value for n in sorted(ns)]; sorted(order * 7, key=lambda v: picks[v])[20:30]
        heapq.nsmallest(2, {L})""",
    ),
    "t": (
        "(0, 1); (picks[0], picks[1]); (j, 0)",
        "({n}, {n}); p[{n}]; max(p); divmod({i}, 3); min(p, key=lambda t: t[1])",
    ),
    "s": (
        'w; "a"; "J1"; names[picks[0]]',
        """f"J{{{n}}}"; ("J" + str({i})); names[{n}]; ({s} + {s}); "J%d" % ({n}); {s}[:1]; min(names)
        "-".join(names).split("-")[{n}]""",
    ),
    "S": ("s; {{1, 2}}", "set({L}); ({S} | {S}); ({S} & {S}); ({S} - {S}); {{v % 3 for v in {L}}}"),
    "o": (
        "o; ns[0]; ns[picks[0] % 3]",
        """ns[{n}]; Node({i}); Leaf({n}); Node({n}, {o}); ({o} + {o}); max(ns); shop.nodes[{n}]
        copy.copy({o})""",
    ),
    "A": (
        "A; M[0]; A[::-1]",
        """({A} + {A}); ({A} * {n}); ({A} % 3); A[{K}]; A[np.array(picks)]; np.cumsum({A})
        np.sort({A}); M[{n}]
        np.argsort({A} % 2, kind="stable"); np.maximum({A}, {n}); np.where({K}, A, {i})
        np.where({K})[0]; {A}[{n}:]
        np.concatenate(({A}, {A})); M.sum(axis=0); M.max(axis=1); M[:, {n}]; M[[0, 1], [{n}, 2]]
        np.unique({A})
        np.append({A}, {i}); np.delete({A}, {n}); np.diff({A}); (M * A).argmin(axis=0); M.T.flatten()[:5]""",
    ),
    "K": ("(A > 1); (M[1] % 2 == 0)", "({A} > {n}); ({K} & {K}); ~{K}; np.isin(A, {L})"),
}
_STATEMENTS = """i = {i} % 97; j = {i} % 5 - 1; x += {f}; z = {i}; z = None; w = {s}[:6]; a = {L}
    b = {L}; a, b = b, a; b = a
    {l}.append({i}); {l}.insert({n}, {i}); {l}.remove({n}); {l}.extend({L}[:3]); {l}.sort()
    {l}.reverse(); {l}.clear()
    {l}.sort(key=lambda v: -v % 3); {l}[{n}] = {i}; {l}[{n}] += 1; del {l}[{n}]; del {l}[{n}:{n}]
    {l}[{n}:{n}] = {L}[:3]
    a += {L}[:2]; a[{n}], a[{n}] = a[{n}], {i}; i, *b = {L}; i, j = {t}; c[{n}] += {f}; c.sort()
    c.append({f})
    m.append({L}); m[{n}] = {L}; m = [{l}] * 2; m = copy.deepcopy(m); m = m[::-1]; m.sort(key=len); m.sort()
    p.append({t}); p.sort(); p.sort(key=lambda t: t[0], reverse=True); p.remove({t}); bisect.insort(p, {t})
    d[{i}] = {i}; d[{n}] += 1; del d[{n}]; d.update({{{n}: 1}}); d = dict(d); d = dict(p)
    d.update(table); d.clear()
    e[{s}] = {i}; e["a"] += 1; e = copy.deepcopy(e); g[{t}].append({i}); g.pop({t}, None)
    r["n"] += {i}; r["extra"] = {i}
    r = {{"n": {i}, "rows": {L}}}; r = copy.deepcopy(r); r = r.copy(); records[{n}]["n"] += 1
    table[{i}] = {i}
    s.add({i}); s.discard({n}); s.remove({n}); s = {S}; s |= {S}; s -= {S}; q.append({i})
    q.appendleft({i}); q.pop()
    heapq.heappush(h, {t}); h = list(p); heapq.heapify(h); bisect.insort(a, {i}); o = {o}; o.link = {o}
    {o}.value += 1
    ns.append({o}); ns.sort(); ns[{n}] = {o}; ns = copy.deepcopy(ns[:2] * 2); o.items = {l}; ts.sort()
    ts.append(Task({i}, {s}))
    shop.clock = {i}; shop.table[{n}] += 1; A[{n}] = {i}; A[{K}] = {i}; A += {A}; A = {A}
    A[[{n}, 1]] += 2; F = F + {A}
    F[1:] = F[:-1] * 2; M[:, {n}] = {i}; M[M > {i}] = 0; M = M + A
    label = "{{:.2f}} of {{}}".format({f}, {i})
    assert {b} or {b}"""
_HEADS = """if {b}:; if {b}:; for i in {L}:; for j, i in enumerate({L}):; for i in range({n}, 4):; while {b}:
    for o in ns:; for b in m:; for j, i in p:; for i in list(d):; for j, i in d.items():; for w in names:"""


def _listed(text):
    return [each.strip() for each in re.split(r"; |\n", text)]


_CHOICES = {kind: tuple(map(_listed, pair)) for kind, pair in _EXPRESSIONS.items()}


class _Writer:
    def __init__(self, seed):
        self._random = random.Random(seed)

    def _fill(self, template, depth):
        def part(found):
            if not found[1]:
                return found[0][0]
            is_leaf = depth <= 0 or self._random.random() < 0.45
            return self._fill(self._random.choice(_CHOICES[found[1]][not is_leaf]), depth - 1)

        return re.sub(r"\{\{|\}\}|\{(\w)\}", part, template)

    def block(self, count, depth, in_loop=False):
        lines = []
        for _ in range(count):
            draw = self._random.random()
            if depth and draw < 0.3:
                head = self._fill(self._random.choice(_listed(_HEADS)), 1)
                is_loop = not head.startswith("if")
                lines += [head, *["    if (turns := turns + 1) > 9: break"] * is_loop]
                lines += self.block(self._random.randint(1, 2), depth - 1, in_loop or is_loop)
                lines += ["else:", *self.block(1, 0, in_loop)] * (draw < 0.06)
            elif in_loop and draw > 0.92:
                lines.append(self._fill("if {b}: " + self._random.choice(["break", "continue"]), 1))
            else:
                lines.append(self._fill(self._random.choice(_listed(_STATEMENTS)), 2))
        return ["    " + line for line in lines]


def source(seed, statements):
    """That of a function `program`, and the names of the data that it takes."""
    body = _Writer(seed).block(statements, 2)
    named = set(re.findall(r'(?<![.\w"])\w+(?!")', "\n".join(body)))
    used = {name: each for name, each in _VARIABLES.items() if name in named}
    data = [name for name in DATA if name in named]
    results = [result for _, result in used.values()] + ["weigh(shop.same) + shop.clock"] * ("shop" in data)
    lines = [
        f"def program(order: list, picks: list{''.join(f', {name}' for name in data)}):",
        "    turns = 0",
    ]
    lines += [f"    {name} = {start}" for name, (start, _) in used.items()]
    return "\n".join([*lines, *body, f"    return weigh(({', '.join([*results, 'turns'])},))\n"]), data
