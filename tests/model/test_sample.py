"""A sample keeps its promises about the whole program."""

import itertools
import random
from collections import Counter, defaultdict

import numpy as np
import pytest

from aml_packing.messages import InputError
from aml_packing.model.evaluation.sampling import classes
from aml_packing.model.linear.sample import PAIRWISE, SHARED
from tests.model.judging import columns_of, instance, name_of, rows_of

FIRST = 101  # No other subscript is as large, so a key shows which of its entries are members.

HEAD = """
param w {B}; param v {B}; param size {B, 1..2};
var x {i in B} >= 0, <= 50 - w[i]; var y {B, 1..2}; var take {B} binary; var top;
maximize gain: sum {i in B} (v[i] * take[i] + 2) - top;
s.t. roof {i in B, h in 1..2}: y[i,h] + size[i,h] * take[i] <= top;
s.t. load {h in 1..2}: sum {i in B: v[i] > 1} (h * x[i] + w[i]) <= sum {i in B} v[i];
"""
APART = "x[i] + w[i] <= x[j] + 50 * (1 - b[i,j])"
BOTH_WAYS = f"var b {{i in B, j in B: i <> j}} binary; s.t. sep {{i in B, j in B: i <> j}}: {APART};"
COVER = "b[i,j] + b[j,i] >= take[i] + take[j] - 1"
ORDERED = f"{BOTH_WAYS} s.t. cover {{i in B, j in B: i < j}}: {COVER};"

MERGED = {
    "ordered": ORDERED,
    "by position": f"{BOTH_WAYS} s.t. cover {{i in B, j in B: ord(i) < ord(j)}}: 2 * {COVER};",
    "diagonal": f"""var b {{B, B}} binary; s.t. sep {{i in B, j in B diff {{i}}}}: {APART};
        s.t. no {{i in B}}: b[i,i] = 0;""",
    "pair set": f"set P = {{k in B, m in B: k < m}}; var b {{P}} binary; s.t. sep {{(i,j) in P}}: {APART};",
    "pair test": f"""set P = {{k in B, m in B: k < m}}; var b {{B, B}};
        s.t. sep {{i in B, j in B: (j,i) in P}}: {APART};""",
    "logic": """var far {k in B} = x[k] + w[k];
        s.t. c {i in B, j in B: i < j}: take[i] = 1 ==> far[i] <= x[j] or far[j] <= x[i];""",
    "distance": """s.t. c {i in B, j in B: i > j}:
        exists {h in 1..2} abs(y[i,h] - y[j,h]) >= (size[i,h] + size[j,h]) / 2;""",
    "same value": f"var b {{B, B}}; s.t. sep {{i in B, j in B: i <> j and v[i] = v[j]}}: {APART};",
    "defined pair data": f"""{ORDERED} param m {{i in B, j in B}} = max(v[i], v[j]);
        s.t. c {{i in B, j in B: i < j}}: b[i,j] <= m[i,j];""",
    "partner": f"""{ORDERED} param p {{i in B}} symbolic = if i = member(5, B) then member(9, B) else member(5, B);
                   s.t. wall {{i in B}}: w[p[i]] * b[p[i],i] <= x[i];""",
    "pinned": f"{ORDERED} s.t. pin: x[member(7, B)] = 3; s.t. c {{j in B: j <> member(8, B)}}: b[member(8, B),j] = 1;",
    "fixed": f"""{ORDERED} fix take[member(6, B)] := 1; drop roof[member(11, B),2];
        fix b[member(3, B),member(13, B)] := 0;""",
    "subset": f"""{ORDERED} set H = {{i in B: v[i] > 1}}; param e {{H}} default 4; var u {{H}};
        s.t. c {{i in H}}: u[i] <= e[i] * x[i];""",
}
RANGES = {
    "stepped": f"{BOTH_WAYS} s.t. cover {{i in B, j in B: j >= i + 1}}: 2 * {COVER};",
    "below": f"{BOTH_WAYS} s.t. cover {{i in B, j in {FIRST}..i - 1}}: 2 * {COVER};",
    "above": f"{BOTH_WAYS} s.t. cover {{i in {FIRST}..last(B) - 1, j in i + 1..last(B)}}: 2 * {COVER};",
}
LINKED = {
    "chain": f"{ORDERED} s.t. c {{i in B: i <> last(B)}}: x[i] <= x[next(i)];",
    "conflicts": f"{ORDERED} s.t. c {{i in B, j in B: v[i] > v[j]}}: take[i] + take[j] <= 1;",
    "shared term in a sum": f"{ORDERED} s.t. c: sum {{i in B}} (x[i] - top) <= 0;",
}
UNFIT = {
    "pair data": f"{ORDERED} s.t. c {{i in B, j in B: i < j}}: b[i,j] <= 3 * ord(i) mod ord(j);",
    "summed": f"{ORDERED} s.t. c {{i in B}}: sum {{j in B: j <> i}} b[i,j] <= 3;",
    "three members": f"{ORDERED} s.t. c {{i in B, j in B, k in B: i < j and j < k}}: b[i,j] + b[j,k] <= 1 + b[i,k];",
    "neighbours": f"{ORDERED} s.t. c {{i in B: i <> last(B)}}: b[i,next(i)] = 0;",
    "in the objective": f"{ORDERED} minimize other: b[first(B),last(B)]; objective other;",
}


def model(statements, seed, named, count=18):
    rng = random.Random(seed)
    members = [f"m{k}" for k in rng.sample(range(count), count)] if named else range(FIRST, FIRST + count)
    kinds = [rng.randint(1, 2) for _ in members]
    rows = " ".join(f"{m} {kind + 2} {rng.randint(1, 2)}" for m, kind in zip(members, kinds, strict=True))
    sizes = " ".join(
        f"{m} 1 5 {m} 2 {kind if rng.random() < 0.9 else 7}" for m, kind in zip(members, kinds, strict=True)
    )
    declared, listed = ("", f"set B := {' '.join(members)};") if named else (f"= {FIRST}..{FIRST + count - 1}", "")
    data = f"data; {listed} param: w v := {rows}; param size := {sizes};"
    commands = min(
        (at for word in ("fix ", "objective ") if (at := statements.find(word)) >= 0), default=len(statements)
    )
    return instance(f"set B ordered {declared}; {HEAD} {statements[:commands]} {data} model; {statements[commands:]}")


def members_in(name):
    return {cell for cell in name[1] if isinstance(cell, str) or cell >= FIRST}


def renamed(name, names):
    return name[0], tuple(names.get(cell, cell) for cell in name[1])


def facts_by_members(program, left_out):
    """Every column and row, but for some families of rows, under the members that it is about."""
    columns, facts = columns_of(program), defaultdict(list)
    for k, name in enumerate(columns):
        facts[frozenset(members_in(name))].append((name, program.lower[k], program.upper[k], {}))
    for (name, (lower, upper, entries)), guard in zip(rows_of(program).items(), program.guards, strict=True):
        if name[0] not in left_out:
            entries = {**entries, **({("if " + columns[guard][0], columns[guard][1]): 1} if guard >= 0 else {})}
            facts[frozenset().union(*map(members_in, [name, *entries]))].append((name, lower, upper, entries))
    return facts


def shape(facts, members):
    names = {member: f"#{k}" for k, member in enumerate(members)}
    return {
        (renamed(name, names), lower, upper, frozenset((renamed(column, names), a) for column, a in entries.items()))
        for name, lower, upper, entries in facts[frozenset(members)]
    }


def assert_stands_for(sample, whole, exact_size=True):
    program, members = sample.program, list(sample.members)
    columns = columns_of(program)
    listed = {}
    for name, owner in zip(columns, sample.owner, strict=True):
        assert len(members_in(name)) == (0 if owner == SHARED else 1) or owner == PAIRWISE
        if owner >= 0:
            listed[owner] = name[1][sample.member_subscript[name[0]]]
    slots = {
        (slot, renamed(name, {listed[owner]: "#"}))
        for name, owner, slot in zip(columns, sample.owner, sample.slot, strict=True)
        if owner >= 0
    }
    assert len(slots) == len({slot for slot, _ in slots}) == len({name for _, name in slots})
    assert Counter(sample.listed_as.tolist()) == dict(enumerate(sample.copies.tolist()))
    stand_in = {member: listed[at] for member, at in zip(members, sample.listed_as, strict=True)}
    kind = dict(zip(members, sample.kind[sample.listed_as], strict=True))
    paired = [listed[at] for at, twin in enumerate(sample.representative) if at == twin]
    assert len(paired) < len(members)

    summed = {name_of(program.row_labels, row)[0] for row in np.flatnonzero(sample.summed_rows)}
    ours, theirs = facts_by_members(program, summed), facts_by_members(whole, summed)
    assert all(len(group) <= 2 for group in theirs)
    for member, at in zip(members, sample.listed_as, strict=True):
        assert shape(theirs, [member]) == shape(ours, [listed[sample.representative[at]]])
    shapes = defaultdict(list)
    for pair in itertools.permutations(paired, 2):
        assert shape(ours, pair) == shape(theirs, pair)
        shapes[kind[pair[0]], kind[pair[1]]].append(shape(ours, pair))
    for a, b in itertools.combinations(members, 2):
        assert shape(theirs, (a, b)) in shapes[kind[a], kind[b]]

    rows = rows_of(program)
    for name, (lower, upper, entries) in rows_of(whole).items():
        if name[0] in summed:
            assert rows[name] == (lower, upper, {renamed(column, stand_in): a for column, a in entries.items()})
    cost = dict(zip(columns, program.cost, strict=True))
    assert [cost.get(renamed(name, stand_in), 0) for name in columns_of(whole)] == whole.cost.tolist()
    assert program.offset == whole.offset
    has_pair = program.matrix.count(sample.owner[program.matrix.columns] == PAIRWISE) > 0
    assert (
        sample.pairwise_rows == has_pair | ((program.guards >= 0) & (sample.owner[program.guards] == PAIRWISE))
    ).all()
    if exact_size:
        assert sample.whole_size == whole.size


@pytest.mark.parametrize("named", [False, True], ids=["numbered", "named"])
@pytest.mark.parametrize("case", [*MERGED, *LINKED])
def test_the_contract(case, named):
    evaluated = model({**MERGED, **LINKED}[case], len(case), named)
    whole = evaluated.program()
    assert_stands_for(evaluated.sample(merge=False), whole)
    if case in LINKED:
        assert evaluated.sample(merge=True) is None
    else:
        assert_stands_for(evaluated.sample(merge=True), whole)


@pytest.mark.parametrize("case", RANGES)
def test_pairs_from_ranges(case):
    evaluated = model(RANGES[case], 1, named=False)
    assert_stands_for(evaluated.sample(merge=True), evaluated.program())


@pytest.mark.parametrize("seed", range(6))
def test_members_in_several_chunks(seed, monkeypatch):
    monkeypatch.setattr(classes, "_CHUNK", 1 + seed)
    evaluated = model(MERGED["partner"], seed, named=seed % 2)
    assert_stands_for(evaluated.sample(merge=seed % 3 > 0), evaluated.program())


FILTERS = [
    *("i < j", "j <= i", "i <> j", "v[i] > v[j]", "i < j or w[i] > w[j]", "not (i > j and v[j] = 1)"),
    *("i > member(9, B)", "exists {h in 1..2} size[i,h] > size[j,3 - h]", "ord(i) mod 2 = 0", "j <> last(B)"),
]
FACTORS = [
    *("w[i]", "w[j] * v[i]", "(if i < j then v[i] else w[j])", "max {h in 1..2} (size[i,h] - h * size[j,h])"),
    *(
        "card({k in B: k <> i and v[k] = v[i]})",
        "size[first(B),min(v[i], v[j])]",
        "(if j = first(B) then 2)",
        "sum {k in B} v[k]",
    ),
]


@pytest.mark.parametrize("seed", range(10))
def test_random_statements_over_pairs(seed):
    rng = random.Random(seed)
    statements = "var b {B, B} binary;"
    for name in ("c", "d"):
        filters, (first, second) = rng.sample(FILTERS, rng.randint(1, 2)), rng.sample(FACTORS, 2)
        statements += f"""s.t. {name} {{i in B, j in B: ({") and (".join(filters)})}}:
                          x[i] + {first} * take[j] <= x[j] + {second} + 9 * b[i,j];"""
    evaluated = model(statements, seed, named=seed % 2, count=32)
    assert_stands_for(evaluated.sample(merge=seed % 3 > 0, thin=False), evaluated.program(), exact_size=False)


@pytest.mark.parametrize("case", UNFIT)
def test_no_sample_where_members_are_not_exchangeable(case):
    evaluated = model(UNFIT[case], 0, named=False)
    assert evaluated.sample(merge=True) is None
    assert evaluated.sample(merge=False) is None


def test_pair_data_that_adds_up_has_a_sample_only_with_hubs():
    statements = f"{ORDERED} s.t. c {{i in B, j in B: i < j}}: b[i,j] <= 3 * ord(i) - ord(j);"
    evaluated = model(statements, 0, named=False)
    for merge in True, False:
        assert evaluated.sample(merge, thin=False) is None
        assert evaluated.sample(merge).references


def many(n, declarations, data=""):
    return instance(f"""set B = 1..{n}; {declarations} var x {{B}} >= 0; var take {{B}} binary;
                        maximize gain: sum {{i in B}} take[i]; {ORDERED} {data}""")


def test_ten_million_members_make_a_sample_of_three():
    n = 10**7
    sample = many(n, "param w {B} default 1;").sample(merge=True)
    assert sample.copies.tolist() == [n - 2, 1, 1]
    assert (sample.members, sample.listed_as.dtype.itemsize) == (range(1, n + 1), 1)
    assert sample.whole_size[:2] == (3 * n * (n - 1) // 2, 2 * n + n * (n - 1))


def test_bad_data_for_a_member_that_is_not_listed_is_found():
    with pytest.raises(InputError, match=r"w\[54321\] is -1"):
        many(10**5, "param w {i in B} >= 0, = if i = 54321 then -1 else 1;").sample(merge=True)
