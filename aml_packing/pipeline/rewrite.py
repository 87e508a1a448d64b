"""From a decision to the rewritten files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from aml_packing.formats.matrix.solvers import solver_named
from aml_packing.messages import Message, Source, UnsupportedError
from aml_packing.model.linear.program import Size
from aml_packing.pipeline.decide import decide, require_options
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.problem import Problem
from aml_packing.records import value_record

if TYPE_CHECKING:
    from aml_packing.formats.writing.splice import Splice
    from aml_packing.formulations.interface import Interface
    from aml_packing.formulations.submodel import Submodel
    from aml_packing.model.evaluation.instance import Instance
    from aml_packing.pipeline.decision import Choice


@value_record
class Files:
    """The texts by suffix, and what could not be carried over into them."""

    texts: dict[str, str]
    warnings: tuple[Message, ...] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The name in the text of each declaration that could not keep its own."""
    matrix_size: Size | None = None
    undivided: Mapping[str, str] = field(default_factory=dict)
    """For AMPL, the texts with the files that they include written out."""


def decide_rewrite(problem: Problem, strategy: str, formulation: str | None = None, effort: float = 1) -> Decision:
    """The decision for writing files. What amlpack wrote is kept, and a product of lengths is made linear first."""
    require_options(strategy, formulation, effort)
    decide_for = partial(decide, strategy=strategy, writing=True, formulation=formulation, effort=effort)
    if problem.instance:
        from aml_packing.formulations.linking.splice import strategy_applied
        from aml_packing.pipeline.products.terms import find_product

        applied = strategy_applied(problem.instance.model)
        if applied and strategy in ("auto", applied):
            if not problem.obstacles:
                problem.instance.check()
            note = Message(
                "already-rewritten", f"amlpack has rewritten this model already, by {applied}", severity="note"
            )
            return Decision(problem, "keep", (note,))
        problem = replace(problem, given=None)
        if strategy != "keep" and (product := find_product(problem)):
            from aml_packing.pipeline.products.restating import decide_linearised

            return decide_linearised(product, decide_for)
    return decide_for(problem)


def render(
    decision: Decision, dialect: str | None, stem: str, solver: str | None = None, *, for_any_data: bool = False
) -> Files:
    """The rewritten files. `stem` is their name in a .run file, and `solver` is the one that they are meant for.

    `for_any_data` asks for a model whose text does not depend on the data, though some of its rows may then be idle.
    """
    if decision.problem.instance:
        return _model_files(decision, dialect, stem, solver, for_any_data)
    from aml_packing.pipeline.matrix_files import matrix_texts

    texts, written = matrix_texts(decision, solver)
    notes = []
    if decision.problem.program.maximize and not written.maximize:
        text = "CBC misreads a maximisation, so this minimises the negated objective; `restore` gives the true value"
        notes.append(Message("for-cbc", text, severity="note"))
    return Files(texts, tuple(notes), matrix_size=written.size)


def unified_diff(problem: Problem, texts: Mapping[str, str], prefix: Path) -> str:
    """A diff of the first input against the new model, and of the others against the new data."""
    import difflib

    from aml_packing.formats.reading.sources import read_source

    if problem.instance:
        sources = [read_source(given) if isinstance(given, Path) else given for given in problem.inputs]
        olds = {".mod": sources[:1], ".dat": sources[1:]}
        olds |= {suffix: [] for suffix in texts if suffix.endswith((".run", ".guards.mod"))}
    else:
        as_written = render(Decision(problem, "keep", ()), None, prefix.name).texts[problem.suffix]
        olds = {problem.suffix: [Source(str(problem.inputs[0]), as_written)]}
    lines: list[str] = []
    for suffix, old in olds.items():
        if suffix in texts:
            before = [line for source in old for line in source.text.splitlines()]
            name = old[0].name if old else os.devnull
            lines += difflib.unified_diff(before, texts[suffix].splitlines(), name, f"{prefix}{suffix}", lineterm="")
    return "".join(f"{line}\n" for line in lines)


def _model_files(decision: Decision, dialect: str | None, stem: str, solver: str | None, for_any_data: bool) -> Files:
    """The files for a model that is text."""
    from aml_packing.formats.writing.compose import compose
    from aml_packing.formats.writing.included import with_parts_included

    instance = decision.problem.instance
    assert instance is not None
    for_glpsol = dialect is None and solver is None and instance.model.may_be_mathprog
    dialect = dialect or ("mathprog" if instance.model.dialect == "mathprog" else "ampl")
    if solver and dialect == "mathprog":
        solver_named(solver)
    splice = _splice(decision, instance, dialect, for_any_data)
    try:
        composition = compose(instance, splice, dialect, stem, solver)
    except UnsupportedError as error:
        if error.message.code != "unbounded-logic":
            raise
        from aml_packing.search.probing import probed_value

        known = probed_value(decision.problem.program)
        composition = compose(instance, replace(splice, known_value=known), dialect, stem, solver)
    texts, warnings = composition.texts, composition.warnings
    if solver and dialect == "mathprog" and ".start" in texts:
        from aml_packing.pipeline.named_solver import glpsol_start_texts

        starts = glpsol_start_texts(composition, solver)
        texts = texts | starts
        if not starts:
            text, hint = "CBC gets no start, as it misreads that of a maximisation", "use --dialect lp, which has one"
            warnings += (Message("for-cbc", text, hint=hint, severity="note"),)
    divided = with_parts_included(texts, stem, for_glpsol=for_glpsol) if dialect == "ampl" else texts
    return Files(divided, warnings, composition.renamed, undivided=texts)


def _splice(decision: Decision, instance: Instance, dialect: str, for_any_data: bool) -> Splice:
    """What the decision takes out of the model's text, and what it puts in."""
    from aml_packing.formats.writing.splice import Splice
    from aml_packing.formulations.linking.splice import splice
    from aml_packing.formulations.linking.start import Start

    plan, choice = decision.plan, decision.choice
    if plan is None or choice is None:
        return Splice()
    start = Start(choice.results.start, choice.values) if choice.results.start else None
    spliced = splice(
        instance,
        plan,
        choice.submodels if for_any_data else partial(_needed_submodels, choice),
        decision.strategy,
        dialect,
        heading=choice.heading,
        start=start,
        capped=decision.problem.capped,
    )
    return replace(spliced, recovery=(*spliced.recovery, *decision.problem.closing_checks))


def _needed_submodels(choice: Choice, interface: Interface) -> list[Submodel]:
    """The formulation and those families of added rows that are not idle, with the supporting row's bound stated."""
    from aml_packing.formulations.rows.supporting import with_bound_stated

    needed = (rows for rows in choice.rows(interface).values() if not rows.is_idle)
    return [*choice.offer.submodels(interface), *(with_bound_stated(rows, choice.results) for rows in needed)]
