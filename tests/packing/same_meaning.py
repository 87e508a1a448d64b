"""A few tiny packing problems, each stated in many ways. The first statement of each is MathProg, for GLPK to judge."""

PIECES = """
param n := 4;  set I := 1..n;  set K := 1..3;  param W := 6;  param H := 5;
param w {i in I} := if i = 1 then 4 else if i = 4 then 2 else 3;
param h {i in I} := if i = 2 then 4 else if i = 3 then 2 else 3;
param clash {i in I, j in I} := if i + j = 4 or i + j = 6 then 1 else 0;
"""
_PLACES = "var x {i in I} >= 0, <= W - w[i];  var y {i in I} >= 0, <= H - h[i];\n"
_SIDES = "var left {i in I, j in I: i <> j} binary;  var below {i in I, j in I: i <> j} binary;\n"
_ROWS = """
s.t. is_left {i in I, j in I: i <> j}: x[i] + w[i] <= x[j] + W * (1 - left[i,j]);
s.t. is_below {i in I, j in I: i <> j}: y[i] + h[i] <= y[j] + H * (1 - below[i,j]);
"""
_PAIRS = _PLACES + _SIDES + _ROWS
_WAYS = "(left[i,j] + left[j,i] + below[i,j] + below[j,i])"
_APART = "(x[i] + w[i] <= x[j] or x[j] + w[j] <= x[i] or y[i] + h[i] <= y[j] or y[j] + h[j] <= y[i])"
_EACH = "{i in I, j in I: i < j}"
_EACH_ON = "{i in I, j in I, k in K: i < j}"

_ON = "var on {I, K} binary;  minimize cost: sum {i in I, k in K} k * w[i] * on[i,k];\n"
_ONCE = "s.t. once {i in I}: sum {k in K} on[i,k] = 1;\n"
_AT_LEAST = _ONCE.replace("= 1", ">= 1")
_TOGETHER = f"s.t. apart {_EACH_ON}: {_WAYS} >= on[i,k] + on[j,k] - 1;\n"
_SAME = f"var same {_EACH} binary;  s.t. shared {_EACH_ON}: same[i,j] >= on[i,k] + on[j,k] - 1;\n"
_NUMBER = "var sheet {I} integer >= 1, <= 3;  minimize cost: sum {i in I} w[i] * sheet[i];\n"
_EARLIER = """
var earlier {i in I, j in I: i <> j} binary;
s.t. is_earlier {i in I, j in I: i <> j}: sheet[i] + 1 <= sheet[j] + 3 * (1 - earlier[i,j]);
"""

SHEETS = {
    "plain": _PAIRS + _ON + _ONCE + _TOGETHER,
    "at least one": _PAIRS + _ON + _AT_LEAST + _TOGETHER,
    "at least one, by an indicator": _PAIRS + _ON + _AT_LEAST + _SAME + f"s.t. apart {_EACH}: {_WAYS} >= same[i,j];",
    "at least one, in logic": _PLACES + _ON + _AT_LEAST
    + f"s.t. apart {_EACH_ON}: on[i,k] = 1 and on[j,k] = 1 ==> {_APART};",
    "at least one, if taken": _PAIRS + _ON + _TOGETHER + """
        var taken {I} binary;  s.t. once {i in I}: sum {k in K} on[i,k] >= taken[i];
        s.t. all: sum {i in I} taken[i] >= n;""",
    "at least one, as exists": _PAIRS + _ON + _TOGETHER + "s.t. once {i in I}: exists {k in K} on[i,k] = 1;",
    "at least one, counted": _PAIRS + _ON + _TOGETHER
    + "var copies {I} >= 1;  s.t. once {i in I}: copies[i] = sum {k in K} on[i,k];",
    "at least one, of whole numbers": _PAIRS + _ON.replace("binary", "integer >= 0") + _AT_LEAST + _TOGETHER,
    "two inequalities": _PAIRS + _ON + _AT_LEAST + _TOGETHER + "s.t. most {i in I}: sum {k in K} on[i,k] <= 1;",
    "whole numbers under a switch": _PAIRS + _ON.replace("binary", "integer >= 0") + _AT_LEAST + _TOGETHER
    + "var used {K} binary;  s.t. paid {i in I, k in K}: on[i,k] <= used[k];",
    "whole numbers that lift a row": _PLACES + _SIDES.replace("binary", "integer >= 0") + _ON + _ONCE + f"""
        s.t. is_left {{i in I, j in I: i <> j}}: x[i] + w[i] <= x[j] + W * left[i,j];
        s.t. is_below {{i in I, j in I: i <> j}}: y[i] + h[i] <= y[j] + H * below[i,j];
        s.t. apart {_EACH_ON}: {_WAYS} <= 5 - on[i,k] - on[j,k];""",
    "a product in the cover": _PAIRS + _ON + _ONCE
    + f"s.t. apart {_EACH}: {_WAYS} >= sum {{k in K}} on[i,k] * on[j,k];",
    "a product with all its rows": _PAIRS + _ON + _ONCE + f"""
        var both {_EACH_ON} >= 0;
        s.t. both_a {_EACH_ON}: both[i,j,k] <= on[i,k];  s.t. both_b {_EACH_ON}: both[i,j,k] <= on[j,k];
        s.t. both_c {_EACH_ON}: both[i,j,k] >= on[i,k] + on[j,k] - 1;
        s.t. apart {_EACH}: {_WAYS} >= sum {{k in K}} both[i,j,k];""",
    "a product of the cover": _PAIRS + _ON + _ONCE
    + f"s.t. apart {_EACH_ON}: on[i,k] * on[j,k] * (1 - {_WAYS}) <= 0;",
    "a product of the row": _PLACES + _SIDES + _ON + _ONCE + _TOGETHER + """
        s.t. is_left {i in I, j in I: i <> j}: left[i,j] * (x[i] + w[i] - x[j]) <= 0;
        s.t. is_below {i in I, j in I: i <> j}: below[i,j] * (y[i] + h[i]) <= y[j];""",
    "numbers from binaries": _PAIRS + _ON + _ONCE + "var sheet {I} integer;" + _EARLIER + f"""
        s.t. numbered {{i in I}}: sheet[i] = sum {{k in K}} k * on[i,k];
        s.t. apart {_EACH}: {_WAYS} + earlier[i,j] + earlier[j,i] >= 1;""",
    "equal numbers": _PLACES + _NUMBER + f"s.t. apart {_EACH}: sheet[i] = sheet[j] ==> {_APART};",
    "numbers by their distance": _PAIRS + _NUMBER + f"s.t. apart {_EACH}: {_WAYS} + abs(sheet[i] - sheet[j]) >= 1;",
    "equal numbers, sheet by sheet": _PLACES + _NUMBER
    + f"s.t. apart {_EACH_ON}: sheet[i] = k and sheet[j] = sheet[i] ==> {_APART};",
    "equal numbers, then binaries": _PAIRS + _NUMBER + f"s.t. apart {_EACH}: sheet[i] = sheet[j] ==> {_WAYS} >= 1;",
}  # fmt: skip

_TOUR = """
var sent {I} binary;  var tour {I} integer >= 0, <= 2;  maximize fees: sum {i in I} (w[i] + i) * sent[i];
s.t. on_a_tour {i in I}: sent[i] <= tour[i];
s.t. few: sum {i in I} tour[i] <= 4;
"""

TOURS = {
    "plain": _PAIRS + _TOUR + "var on {I, 1..2} binary;" + _TOGETHER.replace("k in K", "k in 1..2") + """
        s.t. once {i in I}: sum {k in 1..2} on[i,k] <= 1;
        s.t. numbered {i in I}: tour[i] = on[i,1] + 2 * on[i,2];""",
    "equal and not 0": _PLACES + _TOUR + f"s.t. apart {_EACH}: tour[i] = tour[j] and tour[i] >= 1 ==> {_APART};",
    "0 or different": _PLACES + _TOUR
    + f"s.t. apart {_EACH}: tour[i] = 0 or tour[j] = 0 or tour[i] != tour[j] or {_APART};",
    "a positive sum": _PLACES + _TOUR
    + f"s.t. apart {_EACH}: tour[i] + tour[j] > 0 ==> (tour[i] = tour[j] ==> {_APART});",
    "equal and sent": _PLACES + _TOUR
    + f"s.t. apart {_EACH}: tour[i] = tour[j] and sent[i] = 1 and sent[j] = 1 ==> {_APART};",
    "0 by a big M": _PAIRS + _TOUR + _EARLIER.replace("sheet", "tour") + f"""
        var idle {_EACH} binary;  s.t. is_idle {_EACH}: tour[i] <= 2 * (1 - idle[i,j]);
        s.t. apart {_EACH}: {_WAYS} + earlier[i,j] + earlier[j,i] + idle[i,j] >= 1;""",
}  # fmt: skip

_CLASHING = "{i in I, j in I: i < j and clash[i,j] = 1}"

CLASHES = {
    "plain": SHEETS["plain"] + "s.t. kept {i in I, j in I, k in K: i < j and clash[i,j] = 1}: on[i,k] + on[j,k] <= 1;",
    "numbers, and a factor": _PAIRS + _NUMBER + _EARLIER
    + f"s.t. apart {_EACH}: (1 - clash[i,j]) * {_WAYS} + earlier[i,j] + earlier[j,i] >= 1;",
    "numbers, and a second cover": _PAIRS + _NUMBER + _EARLIER + f"""
        s.t. apart {_EACH}: {_WAYS} + earlier[i,j] + earlier[j,i] >= 1;
        s.t. kept {_CLASHING}: earlier[i,j] + earlier[j,i] = 1;""",
    "numbers, in logic": _PLACES + _NUMBER
    + f"s.t. apart {_EACH}: sheet[i] != sheet[j] or (clash[i,j] = 0 and {_APART});",
    "sides fixed at 0": SHEETS["plain"] + f"s.t. kept {_CLASHING}: {_WAYS} = 0;",
    "sides bounded by the data": SHEETS["plain"] + """
        s.t. no_left {i in I, j in I: i <> j}: left[i,j] <= 1 - clash[i,j];
        s.t. no_below {i in I, j in I: i <> j}: below[i,j] <= 1 - clash[i,j];""",
    "an indicator fixed at 0": _PAIRS + _ON + _ONCE + _SAME
    + f"s.t. apart {_EACH}: {_WAYS} >= same[i,j];  s.t. kept {_CLASHING}: same[i,j] = 0;",
    "an indicator, and a factor": _PAIRS + _ON + _ONCE + _SAME
    + f"s.t. apart {_EACH}: (1 - clash[i,j]) * {_WAYS} >= same[i,j];",
    "binaries, in logic": _PLACES + _ON + _ONCE
    + f"s.t. apart {_EACH_ON}: on[i,k] + on[j,k] <= 1 or (clash[i,j] = 0 and {_APART});",
}  # fmt: skip

_STRIP = """
var x {i in I} >= 0, <= W - w[i];  var y {I} >= 0;  var top >= 0, <= 12;
s.t. under {i in I}: y[i] + h[i] <= top;
"""
_LEAST = "minimize length: top;\n"
_ACROSS = f"""{_SIDES}
s.t. is_left {{i in I, j in I: i <> j}}: x[i] + w[i] <= x[j] + W * (1 - left[i,j]);
s.t. apart {_EACH}: {_WAYS} >= 1;
"""
_ALONG = "s.t. is_below {i in I, j in I: i <> j}: y[i] + h[i] <= y[j] + 12 * (1 - below[i,j]);\n"

STRIP = {
    "plain": _STRIP + _LEAST + _ACROSS + _ALONG,
    "the length as M": _STRIP + _LEAST + _ACROSS + _ALONG.replace("12", "top"),
    "more than the length as M": _STRIP + _LEAST + _ACROSS + _ALONG.replace("12", "(2 * top + 1)"),
    "the length as M, multiplied out": _STRIP + _LEAST + _ACROSS
    + _ALONG.replace("12 * (1 - below[i,j])", "top - below[i,j] * top"),
    "the length as M, for an end point": _STRIP.replace("y[i] + h[i]", "far[i]").replace("s.t.", "var far {I}; s.t.")
    + _LEAST + _ACROSS + _ALONG.replace("12", "top").replace("y[i] + h[i]", "far[i]")
    + "s.t. sized {i in I}: far[i] = y[i] + h[i];",
    "the length as M, by way of another": _STRIP + "var film <= 12;  s.t. cut: film >= top;  minimize length: film;"
    + _ACROSS + _ALONG.replace("12", "film"),
    "both lengths as M": _STRIP.replace(", <= W - w[i]", "") + _LEAST
    + "var wide >= 0, <= W;  s.t. within_it {i in I}: x[i] + w[i] <= wide;"
    + _ACROSS.replace("W *", "wide *") + _ALONG.replace("12", "top"),
    "the length as M, on two bits": _STRIP + _LEAST + f"""
        var p {_EACH} binary;  var q {_EACH} binary;
        s.t. a {_EACH}: x[i] + w[i] <= x[j] + W * (p[i,j] + q[i,j]);
        s.t. b {_EACH}: x[j] + w[j] <= x[i] + W * (1 - p[i,j] + q[i,j]);
        s.t. c {_EACH}: y[i] + h[i] <= y[j] + top * (1 + p[i,j] - q[i,j]);
        s.t. d {_EACH}: y[j] + h[j] <= y[i] + top * (2 - p[i,j] - q[i,j]);""",
    "an unbounded length as M": _STRIP.replace(", <= 12", "") + _LEAST + _ACROSS + _ALONG.replace("12", "top"),
    "the objective by two rows": _STRIP + _ACROSS + _ALONG
    + "var z;  var waste;  minimize length: z;  s.t. a: waste = W * top - 9;  s.t. b: W * z >= waste + 9;",
    "an end point by two inequalities": _STRIP + _LEAST + _ACROSS + "var far {I} >= 0;"
    + _ALONG.replace("y[i] + h[i]", "far[i]")
    + "s.t. a {i in I}: far[i] >= y[i] + h[i];  s.t. b {i in I}: far[i] <= y[i] + h[i];",
    "a slack in each row": _STRIP + _LEAST + _ACROSS + "var gap {i in I, j in I: i <> j} >= 0;"
    + _ALONG.replace("h[i] <=", "h[i] + gap[i,j] ="),
    "a named distance": _STRIP + _LEAST + _ACROSS + """var rise {i in I, j in I: i <> j};
        s.t. risen {i in I, j in I: i <> j}: rise[i,j] = y[j] - y[i];
        s.t. is_below {i in I, j in I: i <> j}: rise[i,j] >= h[i] - 12 * (1 - below[i,j]);""",
    "a named distance with bounds": _STRIP + _LEAST + _ACROSS + """var rise {i in I, j in I: i <> j} >= -99, <= 99;
        s.t. risen {i in I, j in I: i <> j}: rise[i,j] = y[j] - y[i];
        s.t. is_below {i in I, j in I: i <> j}: rise[i,j] >= h[i] - 12 * (1 - below[i,j]);""",
    "sizes as fixed variables": _STRIP + _LEAST + _ACROSS + "var tall {I};  s.t. sized {i in I}: tall[i] = h[i];"
    + _ALONG.replace("h[i]", "tall[i]"),
    "whole numbers that other rows hold above 1": _STRIP + _LEAST + _ACROSS + _ALONG + """
        var crew {I} integer >= 0;  var hands {I};  s.t. counted {i in I}: hands[i] = 2 * crew[i];
        s.t. enough {i in I}: hands[i] >= 6;""",
    "a falling chain": _STRIP + _LEAST + _ACROSS.replace("i < j", "n >= j > i >= 1") + _ALONG,
    "a chain of five": _STRIP + _LEAST + _ACROSS.replace("i < j", "0 < 1 <= i < j < n + 1") + _ALONG,
    "M as a variable": _STRIP + _LEAST + _ACROSS + "var big >= 12, <= 12;" + _ALONG.replace("12", "big"),
}  # fmt: skip

_TURNING = """
var x {I} >= 0;  var y {I} >= 0;  var top >= 0, <= 14;  var wide {I} >= 0;  var tall {I} >= 0;  minimize length: top;
s.t. under {i in I}: y[i] + tall[i] <= top;  s.t. inside {i in I}: x[i] + wide[i] <= W;
""" + (_ACROSS + _ALONG).replace("w[i]", "wide[i]").replace("h[i]", "tall[i]").replace("12", "14")  # fmt: skip
_TURN = """var turn {I} binary;
s.t. set_w {i in I}: wide[i] = w[i] + (h[i] - w[i]) * turn[i];  s.t. set_h {i in I}: tall[i] + wide[i] = w[i] + h[i];
"""
_LYING = """var lies {I, 1..2} binary;
s.t. set_w {i in I}: wide[i] = w[i] * lies[i,1] + h[i] * lies[i,2];
s.t. set_h {i in I}: tall[i] = h[i] * lies[i,1] + w[i] * lies[i,2];
"""

TURNS = {
    "plain": _TURNING + _TURN,
    "the length as M": _TURNING.replace("14 *", "top *") + _TURN,
    "at least one way": _TURNING + _LYING + "s.t. some {i in I}: lies[i,1] + lies[i,2] >= 1;",
    "one way by two rows": _TURNING + _LYING
    + "s.t. some {i in I}: lies[i,1] + lies[i,2] >= 1;  s.t. most {i in I}: lies[i,1] <= 1 - lies[i,2];",
    "either size": _TURNING
    + "s.t. sized {i in I}: wide[i] = w[i] and tall[i] = h[i] or wide[i] = h[i] and tall[i] = w[i];",
    "sizes by if": _TURNING + """var turn {I} binary;
        s.t. set_w {i in I}: wide[i] = if turn[i] = 1 then h[i] else w[i];
        s.t. set_h {i in I}: tall[i] = if turn[i] = 1 then w[i] else h[i];""",
    "sizes at least, by implication": _TURNING + """var turn {I} binary;
        s.t. set_w {i in I}: turn[i] = 1 ==> wide[i] >= h[i] else wide[i] >= w[i];
        s.t. set_h {i in I}: turn[i] = 1 ==> tall[i] >= w[i] else tall[i] >= h[i];""",
    "sizes between two rows, by implication": _TURNING + """var turn {I} binary;
        s.t. set_w {i in I}: turn[i] = 1 ==> h[i] <= wide[i] <= h[i] else w[i] <= wide[i] <= w[i];
        s.t. set_h {i in I}: tall[i] + wide[i] = w[i] + h[i];""",
    "sizes from a set": _TURNING.replace("var wide {I} >= 0;", "var wide {i in I} in {w[i]} union {h[i]};")
    + "s.t. set_h {i in I}: tall[i] + wide[i] = w[i] + h[i];",
    "sizes by one product": _TURNING + """var turn {I} binary;
        s.t. set_a {i in I}: turn[i] * (wide[i] - h[i]) = 0;  s.t. set_b {i in I}: (1 - turn[i]) * (wide[i] - w[i]) = 0;
        s.t. set_h {i in I}: tall[i] + wide[i] = w[i] + h[i];""",
}  # fmt: skip

_SHOP = """
var begin {I, 1..2} >= 0;  var span >= 0, <= 30;  minimize makespan: span;
param lasts {i in I, m in 1..2} := if m = 1 then w[i] else h[i];
var first {i in I, j in I, 1..2: i < j} binary;
s.t. route {i in I}: begin[i,1] + w[i] <= begin[i,2];  s.t. ends {i in I}: begin[i,2] + h[i] <= span;
s.t. a {i in I, j in I, m in 1..2: i < j}: begin[i,m] + lasts[i,m] <= begin[j,m] + 30 * (1 - first[i,j,m]);
s.t. b {i in I, j in I, m in 1..2: i < j}: begin[j,m] + lasts[j,m] <= begin[i,m] + 30 * first[i,j,m];
"""

SHOP = {
    "plain": _SHOP,
    "the makespan as M": _SHOP.replace("30 *", "span *"),
    "the makespan as a bounded total": _SHOP.replace("makespan: span;", "makespan: z;  s.t. total: z >= span;").replace(
        "var span", "var z >= 0;  var span"
    ),
}

PROBLEMS = {"turns": TURNS, "shop": SHOP, "sheets": SHEETS, "tours": TOURS, "clashes": CLASHES, "strip": STRIP}
