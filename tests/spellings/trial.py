"""Holds amlpack to GLPK's answer on one spelling."""

import aml_packing
from aml_packing.formulations.catalogue import FORMULATIONS
from tests import glpk
from tests.spellings.edits import edit_faults

STRATEGIES = ("replace", "strengthen", "keep", "auto")
_ONLY_WHERE_THEY_APPLY = ("patterns", "conflicts", "numbered")
WRITTEN = [
    {"strategy": "keep"},
    {"strategy": "auto"},
    *({"strategy": "replace", "formulation": name} for name, own in FORMULATIONS.items() if own.replacement),
    *({"strategy": "strengthen", "formulation": name} for name, own in FORMULATIONS.items() if own.relaxation),
]


def faults(spelling, ways=slice(None)):
    """What amlpack gets wrong, in words.

    Each exact strategy must agree, and each formulation that applies. An unmutated model must be replaced, unless it
    has no solution: a box that fits nowhere has no place on a grid. `ways` picks some of the strategies and
    of the written forms.
    """
    expected = glpk.optimum(spelling.judge, spelling.data)
    required = ["keep", "auto"] + ["replace"] * (not spelling.mutation and expected != "infeasible")
    found = []
    for strategy in STRATEGIES[ways]:
        try:
            found += [f"{strategy}: {fault}" for fault in _disagreements(spelling, strategy, expected)]
        except aml_packing.StrategyError as refusal:
            if strategy in required:
                found.append(f"{strategy}: refused: {refusal}")
    inputs = aml_packing.Text(spelling.model), aml_packing.Text(spelling.data)
    for options in WRITTEN[ways]:
        try:
            texts = aml_packing.rewrite(*inputs, **options, dialect="mathprog", effort=0.05).texts
        except aml_packing.StrategyError as refusal:
            if options["strategy"] in required and options.get("formulation") not in _ONLY_WHERE_THEY_APPLY:
                found.append(f"{options}: refused: {refusal}")
        else:
            if not glpk.agree(answer := glpk.optimum(texts[".mod"], texts[".dat"]), expected):
                found.append(f"{options}: the rewritten text gives {answer}, not {expected}")
            found += [f"{options}: {fault}" for fault in edit_faults(spelling, texts)]
    return found


def _disagreements(spelling, strategy, expected):
    inputs = aml_packing.Text(spelling.model), aml_packing.Text(spelling.data)
    solved = aml_packing.solve(*inputs, strategy=strategy, time_limit=60)
    answer = solved.objective if solved.status == "optimal" else solved.status
    if not glpk.agree(answer, expected):
        yield f"solve gives {answer}, not {expected}"
    if strategy not in ("auto", solved.strategy):
        yield f"solve used {solved.strategy}"
    if solved.status == "optimal" and not spelling.style.logical:  # a logical model's judge has binaries of its own
        rows = {name: [[*key, value] for key, value in values.items()] for name, values in solved.variables.items()}
        value, violated = glpk.check({"variables": rows}, spelling.judge, spelling.data, tolerance=1e-5)
        if violated or not glpk.agree(value, answer):
            yield f"the solution is worth {value} and violates {violated}"
