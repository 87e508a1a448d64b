"""Names for the numbers that are written into rows and bounds, since a check cannot see a number that has none."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from aml_packing.formats.writing.draft import Draft, DraftPart, paragraph, rewritten
from aml_packing.formats.writing.literals import literal
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.walk import children, map_children, mentions


def quantities(
    declaration: t.Declaration, declarations: Mapping[str, t.Declaration], pair_variables: Collection[str] = ()
) -> Iterator[t.Number]:
    """The numbers in a row, a bound or an objective that are amounts, and not part of its form.

    Its form has 0, 1, a halving, the subscripts and index sets, and the big Ms and the logic of the pairs' binaries.
    """

    def kind_of(term: t.Node) -> str | None:
        declared = declarations.get(term.name) if isinstance(term, t.Ref) else None
        return declared.kind if isinstance(declared, t.VarDecl) else "number" if isinstance(term, t.Number) else None

    def within(node: t.Node) -> Iterator[t.Number]:
        match node:
            case t.Number(value) if value not in (0, 1, float("inf")):
                yield node
            case t.Ref() | t.Indexing():
                pass
            case t.Conditional(_, then, otherwise):
                yield from (number for branch in (then, otherwise) if branch for number in within(branch))
            case t.Binary("/", left, t.Number(2)):
                yield from within(left)
            case t.Binary("*") if not mentions(node).isdisjoint(pair_variables):
                pass
            case t.Binary("*", t.Number(2), t.Ref() as doubled) if kind_of(doubled) == "continuous":
                pass
            case t.Add(terms) if is_pairwise and {*map(kind_of, terms)} == {"binary", "number"}:
                pass
            case _:
                yield from (number for child in children(node) for number in within(child))

    variables = [s for s in map(declarations.get, mentions(declaration)) if isinstance(s, t.VarDecl)]
    is_pairwise = any(s.name in pair_variables for s in variables)
    is_logic = is_pairwise and all(s.kind == "binary" for s in variables)
    if isinstance(declaration, t.VarDecl):
        parts = declaration.lower, declaration.upper, declaration.definition
        yield from (number for part in parts if part for number in within(part))
    elif isinstance(declaration, t.Constraint | t.Objective) and not is_logic:
        yield from within(declaration.body)


def name_quantities(draft: Draft, names: Collection[str], pair_variables: Collection[str], by: str = "") -> list[str]:
    """Makes a parameter of each such number in these declarations, or to which they are fixed, and returns their names.

    Each is declared before its statement, or before the declaration `by` if that comes first.
    """
    declarations = draft.model.declarations
    owners = {
        (number.span, number.value): name
        for name in names
        if name in declarations
        for number in quantities(declarations[name], declarations, pair_variables)
    }
    for command in problem_statements(draft.model):
        if isinstance(command, t.Toggle) and isinstance(command.value, t.Number) and command.target.name in names:
            places = command.value.span, declarations[command.target.name].span  # where MathProg has it as a bound
            owners |= {(span, command.value.value): command.target.name for span in places}
    made: dict[tuple[str, float], str] = {}

    new: list[DraftPart] = []

    def visit(node: Any) -> Any:
        if not (isinstance(node, t.Number) and (owner := owners.get((node.span, node.value)))):
            return map_children(node, visit)
        if (owner, node.value) not in made:
            made[owner, node.value] = name = draft.namer.fresh(f"{owner}_number")
            new.append(f"# The {literal(node.value)} in {owner} has a name, so that the guards can see it.")
            new.append(t.ParamDecl(name, None, value=node, span=b.NEW))
        return b.ref(made[owner, node.value])

    def change(statement: t.Statement) -> list[DraftPart]:
        known, changed = len(new), visit(statement)
        return [*new[known:], changed]

    if owners:
        named = (k for k, (part, _) in enumerate(draft.problem) if isinstance(part, t.Declaration) and part.name == by)
        cut = next(named, len(draft.problem))
        early, known = rewritten(draft.problem[:cut], change), len(new)
        late = rewritten(draft.problem[cut:], lambda statement: [visit(statement)])
        draft.problem = [*early, *paragraph(new[known:]), *late]
    return list(made.values())
