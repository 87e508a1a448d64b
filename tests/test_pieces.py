"""Pieces of several rectangles or cuboids, judged by placing their unit cells in every way."""

import random
from itertools import product

import pytest

import aml_packing
from aml_packing.packing.geometry.pieces import disjoint, resting_corners
from aml_packing.packing.geometry.shapes import PiecePart, Shape
from tests import glpk

DECLARATIONS = """
param axes; set A := 1..axes; set P; set R dimen 2; param room {A}; param worth {P}; param M := 30;
param at {R, 0..1, A}; param size {R, 0..1, A};  # as given, and turned
set MEET := {(p,a) in R, (q,b) in R: p <> q};
var x {P, A} >= 0; var before {MEET, A} binary;
"""
ROWS = """
s.t. inside {(p,a) in R, d in A}: START(p,a) + SIZE(p,a) <= WALL;
s.t. order {(p,a,q,b) in MEET, d in A}: START(p,a) + SIZE(p,a) <= START(q,b) + M * (1 - before[p,a,q,b,d]);
s.t. apart {(p,a,q,b) in MEET PAIRS}: sum {d in A} (before[p,a,q,b,d] + before[q,b,p,a,d]) >= NEEDED;
"""
STRIP = "var long >= 0, <= room[1]; minimize z: long;"
PLAIN = {
    "START": "x[{0},d] + at[{0},{1},0,d]",
    "SIZE": "size[{0},{1},0,d]",
    "WALL": "(if d = 1 then long else room[d])",
    "PAIRS": ": p < q",
    "NEEDED": "1",
}
TURNING = {
    "START": PLAIN["START"] + " + (at[{0},{1},1,d] - at[{0},{1},0,d]) * turn[{0}]",
    "SIZE": PLAIN["SIZE"] + " + (size[{0},{1},1,d] - size[{0},{1},0,d]) * turn[{0}]",
}
OPTIONAL = "var take {P} binary; maximize z: sum {p in P} worth[p] * take[p];"
CHOSEN = {"WALL": "room[d] + M * (1 - take[p])", "NEEDED": "take[p] + take[q] - 1"}
BINS = """var put {P, 1..3} binary; var used {1..3} binary; minimize z: sum {k in 1..3} used[k];
s.t. one {p in P}: sum {k in 1..3} put[p,k] = 1; s.t. opens {p in P, k in 1..3}: put[p,k] <= used[k];
"""
TIED = "var corner {R, A} >= 0; s.t. rigid {(p,a) in R, d in A}: corner[p,a,d] = %s;"

SPELLINGS = {
    "strip": (STRIP, {}),
    "both ways": (STRIP, {"PAIRS": ": p <> q"}),
    "turning": (STRIP + "var turn {P} binary;", TURNING),
    "tied": (STRIP + TIED % PLAIN["START"].format("p", "a"), {"START": "corner[{0},{1},d]"}),
    "tied and turning": (
        STRIP + "var turn {P} binary;" + TIED % TURNING["START"].format("p", "a"),
        TURNING | {"START": "corner[{0},{1},d]"},
    ),
    "optional": (OPTIONAL, CHOSEN),
    "optional and turning": (OPTIONAL + "var turn {P} binary;", CHOSEN | TURNING),
    "cuboids": (OPTIONAL, CHOSEN),
    "bins": (
        BINS,
        {"WALL": "room[d]", "PAIRS": ", k in 1..3: p < q", "NEEDED": "put[p,k] + put[q,k] - 1"},
    ),
}


def model_text(name):
    statements, changes = SPELLINGS[name]
    words, rows = PLAIN | changes, ROWS
    for word, piece in product(("START", "SIZE"), ("p,a", "q,b")):
        rows = rows.replace(f"{word}({piece})", words[word].format(*piece.split(",")))
    for word in "WALL", "PAIRS", "NEEDED":
        rows = rows.replace(word, words[word])
    return DECLARATIONS + statements + rows + "end;\n"


def turned(piece):
    """A quarter turn in the first two axes."""
    far = max(at[1] + size[1] for at, size in piece)
    return [((far - at[1] - size[1], at[0], *at[2:]), (size[1], size[0], *size[2:])) for at, size in piece]


def data_text(pieces, room, unit=1):
    parts = {
        (p, a): both
        for p, piece in enumerate(pieces, 1)
        for a, both in enumerate(zip(piece, turned(piece), strict=True), 1)
    }
    cells = (
        f"{p} {a} {way} {d} {at * unit:g} {size * unit:g}"
        for (p, a), both in parts.items()
        for way, part in enumerate(both)
        for d, (at, size) in enumerate(zip(*part, strict=True), 1)
    )
    return f"""data; param axes := {len(room)}; set R := {" ".join(f"({p},{a})" for p, a in parts)};
    param: P: worth := {" ".join(f"{p} {len(cells_of(piece)) + p}" for p, piece in enumerate(pieces, 1))};
    param room := {" ".join(f"{d} {side * unit:g}" for d, side in enumerate(room, 1))};
    param: at size := {" ".join(cells)}; end;
    """


def cells_of(piece, corner=(0, 0, 0)):
    spans = ([range(c + a, c + a + s) for c, a, s in zip(corner, at, size, strict=False)] for at, size in piece)
    return frozenset(cell for ranges in spans for cell in product(*ranges))


def placements(piece, room, turning=False):
    ways = [piece, turned(piece)] if turning else [piece]
    found = (cells_of(way, corner) for way in ways for corner in product(*map(range, room)))
    return [cells for cells in found if all(c < side for cell in cells for c, side in zip(cell, room, strict=True))]


def packs(options, taken=frozenset()):
    return not options or any(packs(options[1:], taken | cells) for cells in options[0] if taken.isdisjoint(cells))


def optimum(name, pieces, room):
    def fit(some, room=room):
        return packs([placements(pieces[p], room, "turning" in name) for p in some])

    everyone = range(len(pieces))
    if name == "bins":
        deals = product(everyone, repeat=len(pieces))
        return min(len(set(deal)) for deal in deals if all(fit([p for p in everyone if deal[p] == k]) for k in deal))
    if SPELLINGS[name][0].startswith(OPTIONAL):
        subsets = ([p for p in everyone if taken[p]] for taken in product((0, 1), repeat=len(pieces)))
        return max(sum(len(cells_of(pieces[p])) + p + 1 for p in some) for some in subsets if fit(some))
    return next(long for long in range(1, room[0] + 1) if fit(everyone, (long, *room[1:])))


def random_piece(rng, axes):
    """One to three parts, which may overlap or lie apart, within 3 on each axis."""
    starts = [[rng.randrange(3) for _ in range(axes)] for _ in range(rng.choice([1, 2, 2, 2, 3]))]
    ends = [[rng.randint(start + 1, 3) for start in part] for part in starts]
    least = list(map(min, zip(*starts, strict=True)))
    return [
        (tuple(a - b for a, b in zip(start, least, strict=True)), tuple(b - a for a, b in zip(start, end, strict=True)))
        for start, end in zip(starts, ends, strict=True)
    ]


L_SHAPE = [((0, 0), (3, 1)), ((0, 1), (1, 2))]


def instance(name, seed):
    rng, room = random.Random(f"{name}{seed}"), (3, 3, 3) if name == "cuboids" else (4, 3)
    if SPELLINGS[name][0].startswith(STRIP):
        room = (12, 4)
    first = [((*at, 0)[: len(room)], (*size, 2)[: len(room)]) for at, size in L_SHAPE]
    return [first, *(random_piece(rng, len(room)) for _ in range(2 if name == "bins" else 3))], room


def case(name, seed=0):
    """A model, its data and its optimum. Odd seeds have lengths in halves."""
    pieces, room = instance(name, seed)
    unit = 0.5 if seed % 2 else 1
    best = optimum(name, pieces, room) * (unit if SPELLINGS[name][0].startswith(STRIP) else 1)
    return model_text(name), data_text(pieces, room, unit), best


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SPELLINGS)))
def test_solve_proves_the_optimum_without_the_pair_rows(name, seed):
    *texts, best = case(name, seed)
    result = aml_packing.solve(*texts, strategy="replace")
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(["turning", "optional", "bins"])))
def test_so_does_cp_sat_on_intervals(name, seed, monkeypatch):
    monkeypatch.setattr("aml_packing.search.exact.constraint_programming._SMALL_GRID", 0)
    *texts, best = case(name, seed)
    result = aml_packing.solve(*texts, strategy="replace", method="cp-sat")
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(["tied and turning", "cuboids"])))
def test_the_grid_replaces_the_pair_rows(name, seed):
    *texts, best = case(name, seed)
    rewrite = aml_packing.rewrite(*texts, strategy="replace", effort=0.3)
    model, data = rewrite.texts[".mod"], rewrite.texts[".dat"]
    assert "var before" not in model
    assert (glpk.optimum(model, data), rewrite.to_json()["start"]) == (pytest.approx(best), best)
    with pytest.raises(glpk.GlpkError, match="was edited"):
        glpk.optimum(model, data.replace("at size := 1 1 0 1 0 ", "at size := 1 1 0 1 1 "))


def test_rows_beside_the_pair_rows_cut_off_no_packing():
    *texts, best = case("strip")
    written = aml_packing.rewrite(*texts, strategy="strengthen", effort=0.05).texts
    assert glpk.optimum(written[".mod"], written[".dat"]) == pytest.approx(best)


def test_a_missing_disjunction_is_no_packing_of_pieces():
    model = model_text("strip").replace(": p < q", ": p < q and (p <> 1 or q <> 2 or a <> 1 or b <> 2)")
    data = data_text([L_SHAPE] * 3, (12, 3))
    assert aml_packing.rewrite(model, data, effort=0).strategy != "replace"
    assert aml_packing.solve(model, data).objective == pytest.approx(glpk.optimum(model, data))


def test_the_resting_corners_lose_no_length():
    rng, hooked = random.Random(0), 0
    for _ in range(30):
        # Parts in three lanes, with long and uneven offsets, so that few places are corners.
        pieces = [
            [((rng.randrange(9), lane), (rng.randint(3, 7), 1)) for lane in rng.sample(range(3), 2)] for _ in range(3)
        ]
        pieces = [[((at[0] - min(a[0] for a, _ in piece), at[1]), size) for at, size in piece] for piece in pieces]
        lengths = [max(at[0] + size[0] for at, size in piece) for piece in pieces]
        shapes = [
            Shape(0, (n, 3), (0, 0), (30 - n, 0), tuple(PiecePart(*part) for part in piece))
            for n, piece in zip(lengths, pieces, strict=True)
        ]

        def shortest(corners, pieces=pieces, lengths=lengths):
            def options(room):
                each = zip(pieces, lengths, corners, strict=True)
                return [[cells_of(piece, (at, 0)) for at in own if at + n <= room] for piece, n, own in each]

            return next((room for room in range(max(lengths), 31) if packs(options(room))), None)

        best = shortest([range(30)] * 3)
        assert shortest([list(own) for own in resting_corners(shapes, 0, 3)]) == best
        sums = {sum(some) for some in product(*((0, n) for n in lengths))}
        hooked += shortest([sums] * 3) != best
    assert hooked > 5, "the sums of the bounding boxes' lengths are not enough"


def test_overlapping_parts_are_cut_apart():
    rng = random.Random(0)
    for piece in (random_piece(rng, 3) for _ in range(50)):
        parts = disjoint(PiecePart(*part) for part in piece)
        assert cells_of(parts) == cells_of(piece)
        assert sum(part.volume for part in parts) == len(cells_of(piece))


@pytest.mark.parametrize("pairs", ["p < q", "p > q"])
def test_a_plan_has_each_piece_whole_and_not_its_mirror_image(pairs):
    model = model_text("strip").replace(": p < q", f": {pairs}")
    result = aml_packing.solve(model, data_text([L_SHAPE] * 3, (12, 3)))
    for _, piece in result.plan().iterrows():
        x, y = piece["x[1]"], piece["x[2]"]
        assert piece["parts"] == f"{x:g} to {x + 3:g} x {y:g} to {y + 1:g}; {x:g} to {x + 1:g} x {y + 1:g} to {y + 3:g}"
    assert f"{100 * 15 / (3 * result.objective):.1f}" in str(result)
