"""How each statement ties the members of the sampled set together."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from aml_packing.model.evaluation.build import ProgramPart
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.sampling.members import MemberSet, NoSample, variable_refs
from aml_packing.model.evaluation.sampling.traits import StatementTraits, TraitReader
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import indexing_of
from aml_packing.model.syntax.substitute import FreshNames
from aml_packing.model.syntax.walk import walk

PAIRED, LISTED, COPIES = "#paired", "#listed", "#copies"
"""The names of two sets and a parameter that restricted statements read. No model can spell them."""

_NO_CUTS = "leave it out if it only serves as a cut"


class Coupling(Enum):
    """How a statement ties members together."""

    SHARED = auto()
    """It has no member's variables."""
    OWN = auto()
    """Each row or column belongs to one member."""
    PAIRWISE = auto()
    """It declares or mentions a variable of two members."""
    SUMMED = auto()
    """Each row adds up a term for each member."""
    LINKING = auto()
    """It relates members in some other way, and is only ever built in full."""


class CoupledPart(NamedTuple):
    """A statement with its coupling and its traits. `places` are those of the members among its subscripts."""

    part: ProgramPart
    coupling: Coupling
    places: list[int]
    reading: StatementTraits


def with_coupling(ev: Evaluator, part: ProgramPart, found: MemberSet, fresh: FreshNames) -> CoupledPart:
    """The coupling and the traits of a statement that is `spelled_out`."""
    statement, origin = part
    dummies = found.dummies.get(origin.name, set())
    names = ev.facts.key_names(indexing_of(statement))
    places = [place for place, name in enumerate(names) if name in dummies]
    coupling = _coupling(ev, statement, found, dummies, {names[place] for place in places})
    if coupling in (Coupling.SHARED, Coupling.LINKING):
        return CoupledPart(part, coupling, places, StatementTraits(statement))
    try:
        reader = TraitReader(ev, found, dummies, fresh, PAIRED if coupling is Coupling.PAIRWISE else LISTED, COPIES)
        return CoupledPart(part, coupling, places, reader.read(statement))
    except NoSample:
        if coupling is Coupling.PAIRWISE or isinstance(statement, t.VarDecl):
            raise
        return CoupledPart(part, Coupling.LINKING, places, StatementTraits(statement))


def _coupling(ev: Evaluator, statement: t.Statement, found: MemberSet, dummies: set[str], outer: set[str]) -> Coupling:
    if isinstance(statement, t.VarDecl | t.Check):
        if len(outer) > 2:
            raise NoSample("this is indexed by three boxes or more", statement.span, _NO_CUTS)
        if len(outer) == 2:
            return Coupling.PAIRWISE
        return Coupling.OWN if outer and isinstance(statement, t.VarDecl) else Coupling.SHARED

    def member_sums(node: t.Node) -> list[t.Iterated]:
        """A sum comes once for each member dummy that it binds."""
        sums = (part for part in walk(node) if isinstance(part, t.Iterated) and ev.facts.has_variables(part))
        return [part for part in sums for name in ev.facts.key_names(part.indexing) if name in dummies]

    uses = [(ref, found.subscripts.get(ref.name, [])) for ref in variable_refs(statement, ev.facts)]
    subscripts = {ref.subscripts[place] for ref, places in uses for place in places}
    sums = member_sums(statement)
    if any(len(places) > 1 for _, places in uses):
        if sums or len(outer) > 2 or isinstance(statement, t.Objective):
            raise NoSample("this reads the variables of several pairs at once", statement.span, _NO_CUTS)
        return Coupling.PAIRWISE
    computed = {subscript for subscript in subscripts if not isinstance(subscript, t.Dummy)}
    if outer:
        alone = len(outer) == 1 and not sums and not computed and not isinstance(statement, t.Objective)
        return Coupling.OWN if alone else Coupling.LINKING
    if any(ev.facts.free(subscript) & dummies for subscript in computed):
        return Coupling.LINKING
    if sums:
        return Coupling.LINKING if any(len(member_sums(s)) > 1 for s in sums) else Coupling.SUMMED
    if len(computed) > 1 and not isinstance(statement, t.Objective):
        return Coupling.LINKING
    return Coupling.OWN if computed else Coupling.SHARED
