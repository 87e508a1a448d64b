"""What each method of the search is worth, measured by leaving it out.

Each instance is searched once by the repeatable loop. A method that gave the last solution or bound is then left out,
and the search runs again. `--without` names the methods to leave out instead, whether they gave those or not. With
`--after`, a method that the loop does not reach races alone from where that ended.
"""

from __future__ import annotations

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from aml_packing import work
from aml_packing.pipeline.decide import decide
from aml_packing.pipeline.problem import open_problem
from aml_packing.pipeline.solve import search_problem
from aml_packing.search.methods import METHODS
from aml_packing.search.outcome import Outcome
from aml_packing.search.parameters import Parameters
from aml_packing.search.portfolio import race
from aml_packing.search.problem import SearchProblem
from aml_packing.search.repeatable import search_repeatably
from benchmarks.cases import Case, find_cases

_NAMES = tuple(dict.fromkeys(method.name for method in METHODS))
_SAME = 1e-6


class Trial(NamedTuple):
    """A search's outcome, and the work that it took."""

    outcome: Outcome
    work: float

    @property
    def winners(self) -> list[str]:
        """The methods that gave the last solution and the last bound."""
        credits = self.outcome.method.split(",")[0], self.outcome.bound_method
        return [name for name in _NAMES if any(credit.split(" (")[0] == name for credit in credits)]

    def __str__(self) -> str:
        found = self.outcome
        return f"{found.objective} ({found.method}), bound {found.bound} ({found.bound_method}), work {self.work:.2f}"


def first_trials(case: Case, parameters: Parameters) -> Iterator[tuple[str, SearchProblem, Trial]]:
    """The problem that `solve` searches, with its name and its search by all methods.

    For a model with other rows its relaxed layout comes first, and as in `rewrite` gives it a packing to repair.
    """
    decision = decide(open_problem(case.model, [case.data], None), "auto", writing=False)
    problem = search_problem(decision, "auto", Parameters)
    if problem.layout is None and problem.unscaled and problem.rows:
        relaxed = SearchProblem.of_layout(problem.unscaled)
        yield f"{case.name} relaxed", relaxed, (first := trial(relaxed, parameters))
        if packing := first.outcome.arrangement:
            problem.rows.packings = [packing]
    yield case.name, problem, trial(problem, parameters)


def applicable(problem: SearchProblem, names: Sequence[str]) -> list[str]:
    """Those of the named methods that apply to the problem."""
    return [name for name in names if any(each.name == name and each.prepare(problem) for each in METHODS)]


def trial(problem: SearchProblem, parameters: Parameters) -> Trial:
    """A repeatable search of a copy of the problem, so that its oracle learns nothing."""
    began = work.spent()
    outcome = search_repeatably(deepcopy(problem), parameters)
    return Trial(outcome, work.spent() - began)


def continued(problem: SearchProblem, first: Trial, parameters: Parameters) -> Trial:
    """A race that starts from the solution and the bound of a first trial."""
    found = first.outcome
    known = None if found.values is None or found.objective is None else (found.objective, found.values)
    resumed = replace(problem, start=found.arrangement or problem.start, known=known, bound=found.bound)
    return Trial(race(resumed, parameters), 0)


def verdict(case: Case, first: Trial, second: Trial) -> str:
    """Whether the first trial has the narrower gap, or closes it with under half the work, or the second does."""
    gains = 0.0
    for sign, figure in (1, "objective"), (-1, "bound"):
        one, other = getattr(first.outcome, figure), getattr(second.outcome, figure)
        if one is None or other is None:
            gains += (other is None) - (one is None)
        else:
            gains += sign * case.sense * (other - one) / max(abs(one), abs(other), _SAME)
    if abs(gains) > _SAME:
        return "better" if gains > 0 else "worse"
    return "sooner" if first.outcome.proven and 2 * first.work + 0.1 < second.work else "same"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="data files, or folders of them")
    parser.add_argument("--effort", type=float, default=1.5)
    parser.add_argument("--without", nargs="*", choices=_NAMES, help="default: those with the last word")
    parser.add_argument("--after", nargs="*", choices=_NAMES, default=())
    parser.add_argument("--seconds", type=float, default=10, help="for each method of --after")
    options, table = parser.parse_args(arguments), defaultdict[str, Counter[str]](Counter)
    for case in find_cases(options.paths):
        for name, problem, first in first_trials(case, Parameters(effort=options.effort)):
            print(f"{name}: {first}", flush=True)
            for method in first.winners:
                table[method]["last word"] += 1
            for method in first.winners if options.without is None else applicable(problem, options.without):
                second = trial(problem, Parameters(effort=options.effort, without=frozenset([method])))
                table[method][verdict(case, first, second)] += 1
                print(f"    without {method}: {second}", flush=True)
            for method in () if first.outcome.proven else applicable(problem, options.after):
                second = continued(problem, first, Parameters(options.seconds, method=method))
                table[method][verdict(case, second, first)] += 1
                print(f"    then {method}: {second}", flush=True)
    columns = "last word", "better", "sooner", "same", "worse"
    print("| With the method", *columns, sep=" | ", end=" |\n")
    for method in _NAMES:
        print(f"| `{method}`", *(table[method][column] for column in columns), sep=" | ", end=" |\n")


if __name__ == "__main__":
    main()
