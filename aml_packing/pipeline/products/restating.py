"""A problem with a product of lengths as a linear one, and what `rewrite` and `solve` make of that."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf, isclose, isfinite, prod

import numpy as np

from aml_packing.arrays import Bools, mask
from aml_packing.backends.integral import common_step
from aml_packing.formats.writing.names import Namer
from aml_packing.formulations.linking.side_statements import SideStatements
from aml_packing.formulations.linking.statements import made_by
from aml_packing.messages import Message, UnsupportedError
from aml_packing.model.linear.program import Program
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.packing.recognition.packing import TooLargeToSearchError
from aml_packing.pipeline.check import Checked, Solved, check_solution
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.products.digits import Linearisation
from aml_packing.pipeline.products.sides import Enclosure, find_enclosure
from aml_packing.pipeline.products.terms import LengthProduct
from aml_packing.solutions.solution import Solution
from aml_packing.solutions.verify import InfeasibleSolutionError
from aml_packing.tolerances import OPTIMALITY

_MOST_ROUNDS = 8
_NEVER_TOO_SMALL = "it is linearised only where a smaller product is better, and never too small"


def enclosure_of(product: LengthProduct, *, editable: bool = False, verified: bool = False) -> Enclosure:
    """What is proven of the product's sides. If `editable`, that rests on no statement that the user may edit.

    If each solution will be `verified` against the true product, rows may ask for a large one where no side is capped.
    It is read from a relaxation, which has a variable for the product and a cost on each side.
    Raises `UnsupportedError` if they enclose no packing.
    """
    namer = Namer(product.model)
    sides, total = [b.ref(namer.fresh("side")) for _ in product.lengths], b.ref(namer.fresh("total"))
    added: list[t.Declaration] = [t.VarDecl(total.name, None, lower=b.constant(0), span=b.NEW)]
    for side, length in zip(sides, product.lengths, strict=True):
        added.append(t.VarDecl(side.name, None, span=b.NEW))
        added.append(b.row(namer.fresh("covers"), None, b.compare(side, ">=", length)))
    relaxed = product.replaced(total, added)
    program = relaxed.program
    column = {family.name: family.start for family in program.column_labels.families}
    if not _is_wanted_small(program, column[total.name]):
        raise refusal(product, "it is linearised only where a smaller product is better")
    columns = [column[side.name] for side in sides]
    program = replace(program, cost=program.cost + program.sense * mask(program.matrix.width, np.array(columns)))
    assert relaxed.instance is not None
    recognitions = SideStatements(relaxed.instance.model, program, {declaration.name for declaration in added})
    try:
        findings = recognitions.findings if editable else recognitions.whole
    except TooLargeToSearchError as error:
        raise refusal(product, error.reason.text) from None
    if not findings.packings:
        raise refusal(product, "it is linearised only for lengths that enclose a packing, and none was found")
    enclosure = find_enclosure(findings, columns)
    if not all(side.least >= 0 and isfinite(side.most) for side in enclosure.sides):
        raise refusal(product, "give each length an upper bound, and a lower one that is not negative")
    least = enclosure.least_product() * prod(side.step for side in enclosure.sides)
    totals = made_by(program.column_labels, product.charged, program.matrix.width)
    may_bind = _most_asked(program, totals, column[total.name], 1, set()) > least * (1 + OPTIMALITY)
    if may_bind and (not verified or any(side.capped for side in enclosure.sides)):
        raise refusal(product, _NEVER_TOO_SMALL)
    return enclosure


def refusal(product: LengthProduct, hint: str) -> UnsupportedError:
    """The error for a product that cannot be linearised. The hint says why."""
    return UnsupportedError("nonlinear", "this product is not linear in the variables", product.span, hint)


def decide_linearised(product: LengthProduct, decide: Callable[[Problem], Decision]) -> Decision:
    """The decision for text that has linear rows for the product, or else for the model as it is.

    The search sees whole steps, on which it can prove more. The text lets lengths lie between them, as an edit may
    ask, and a check after the solve refuses any solution whose product is then not the true one.
    """
    with suppress(UnsupportedError):
        enclosure = enclosure_of(product, editable=True)
        if all(side.on_lattice and side.first > 0 for side in enclosure.sides):
            linear = Linearisation(product, enclosure)
            decision = decide(linear.problem)
            if decision.choice:
                text = f"this {product.noun} is written as linear rows, in the binary digits of its sides"
                capped = enclosure.capped.intersection(product.model.declarations)
                note = Message("product-of-lengths", text, product.span, severity="note")
                problem = replace(linear.relaxed(decision.problem), closing_checks=(linear.check(),), capped=capped)
                return replace(decision, problem=problem, messages=(*decision.messages, note))
    return decide(product.problem)


def as_linear_matrix(product: LengthProduct) -> Problem:
    """The problem with a linear program that has its optimum."""
    enclosure = enclosure_of(product)
    if not all(side.on_lattice for side in enclosure.sides):
        raise refusal(product, "declare the lengths integer, in a unit that is fine enough")
    return Linearisation(product, enclosure).hidden()


def _is_wanted_small(program: Program, column: int) -> bool:
    """Whether the objective pays for a column, and no inequality holds it up."""
    rows, weights = program.matrix.transposed.row(column)
    held_up = np.isfinite(np.where(weights > 0, program.row_lower[rows], program.row_upper[rows]))
    held_up &= program.row_lower[rows] < program.row_upper[rows]
    return bool(not held_up.any() and program.sense * _price(program, column, set()) > 0)


def _most_asked(program: Program, totals: Bools, column: int, sign: int, passed: set[int]) -> float:
    """The highest lower bound that rows can put on `sign` times a column, while the `totals` give way in equations."""
    ends = {1: program.upper, -1: -program.lower}
    asked = [-ends[-sign][column]]
    for row, weight in zip(*program.matrix.transposed.row(column), strict=True):
        side = (program.row_lower if sign * weight > 0 else program.row_upper)[row]
        if row in passed or not isfinite(side):
            continue
        is_equation, terms = program.row_lower[row] == program.row_upper[row], [sign * side / weight]
        for other, other_weight in zip(*program.matrix.row(row), strict=True):
            factor = -sign * other_weight / weight
            way = 1 if factor > 0 else -1
            if other != column and is_equation and totals[other]:
                terms.append(abs(factor) * _most_asked(program, totals, other, way, passed | {row}))
            elif other != column:
                terms.append(abs(factor) * ends[way][other])
        asked.append(-inf if -inf in terms else sum(terms))
    return float(max(asked))


def _price(program: Program, column: int, passed: set[int]) -> float:
    """What a column costs, itself and through totals that stand in two rows at most. `passed` rows are not followed."""
    by_column, price = program.matrix.transposed, float(program.cost[column])
    for row, weight in zip(*by_column.row(column), strict=True):
        if row in passed:
            continue
        for total, other_weight in zip(*program.matrix.row(row), strict=True):
            if total != column and by_column.lengths[total] <= 2:
                price -= weight / other_weight * _price(program, total, passed | {row})
    return price


def solve_linearised(product: LengthProduct, solve: Callable[[Problem], Solved]) -> Solved:
    """What `solve` makes of the linear problem, with the solution's true value.

    Where no lattice is proven, that problem is a relaxation. Its steps are then refined until they meet its optimum.
    """
    enclosure, rounds = enclosure_of(product, verified=True), list[Solved]()
    for _ in range(_MOST_ROUNDS):
        solved = solve(Linearisation(product, enclosure).hidden())
        if solved.checked is None:
            rounds.append(solved)
            break
        checked = _with_true_product(product, solved.checked.solution)
        if (
            checked
            and solved.status == "optimal"
            and isclose(checked.objective, solved.checked.objective, rel_tol=OPTIMALITY)
        ):
            return replace(solved, checked=checked)
        rounds.append(replace(solved, checked=checked, status="feasible" if checked else "unknown"))
        lengths = zip(enclosure.sides, product.lengths_at(solved.checked.solution), strict=True)
        finer = tuple(side.refined(common_step([side.step, length])) for side, length in lengths)
        if solved.status != "optimal" or finer == enclosure.sides:
            break
        enclosure = replace(enclosure, sides=finer)
    if solved.status == "optimal" and not any(each.checked for each in rounds):
        raise refusal(product, _NEVER_TOO_SMALL)
    sense = rounds[0].decision.problem.program.sense
    best = min(rounds, key=lambda each: (0, sense * each.checked.objective) if each.checked else (1, 0))
    bounds = [sense * each.bound for each in rounds if each.bound is not None]
    return replace(best, bound=sense * max(bounds) if bounds else None)


def _with_true_product(product: LengthProduct, solution: Solution) -> Checked | None:
    """The solution checked against the original, with the variables that pay for the product worked out again."""
    parts = {name: partial(solution.tables, name) for name in solution if name not in product.charged}
    try:
        return check_solution(product.problem, Solution(parts, product.charged))
    except InfeasibleSolutionError:
        return None
