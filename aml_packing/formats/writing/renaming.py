"""New names for whatever the output dialect does not let a model declare."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from aml_packing.formats.writing import script
from aml_packing.formats.writing.draft import DIALECT_NAMES, Draft, DraftPart, rewritten
from aml_packing.formats.writing.names import is_legal, is_plain
from aml_packing.messages import Message
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import indexing_of
from aml_packing.model.syntax.walk import N, map_children, walk


def renamed(node: N, names: Mapping[str, str]) -> N:
    """The node with new names for some declarations."""

    def visit(part: Any) -> Any:
        if isinstance(part, t.Ref | t.Declaration) and part.name in names:
            part = replace(part, name=names[part.name])
        return map_children(part, visit)

    return visit(node) if names else node


def make_names_legal(draft: Draft) -> dict[str, str]:
    """Renames declarations and dummies in the draft, and gives the declarations' new names."""
    needed = _words_in_use(draft) if draft.dialect == "ampl" else set()
    if all(draft.dialect in s.verbatim for s in draft.statements()) and needed.isdisjoint(draft.model.declarations):
        return {}
    names = {}
    for declaration in draft.statements():
        if not isinstance(declaration, t.Declaration):
            continue
        name = declaration.name
        if not is_legal(name, draft.dialect) or name in needed:
            names[name] = draft.namer.fresh(name)
            text = f"`{name}` is written as `{names[name]}`, because {DIALECT_NAMES[draft.dialect]} does not allow it"
            draft.warnings.append(Message("renamed", text, declaration.span, severity="note"))
    dummies = _Dummies(draft)

    def change(statement: t.Statement) -> list[DraftPart]:
        if type(statement) is t.Command and statement.mentions & names.keys():
            return [draft.left_out(statement, "it uses a name that had to change")]
        changed = renamed(statement, names)
        if isinstance(changed, t.Declaration):
            dummies.declared.add(changed.name)
        keeps_its_text = changed == statement and draft.dialect in statement.verbatim
        hides_a_name = any(isinstance(node, t.Binder) and node.name in dummies.declared for node in walk(changed))
        return [changed if keeps_its_text and not hides_a_name else dummies.visit(changed, {})]

    draft.problem = rewritten(draft.problem, change)
    draft.reports = rewritten(draft.reports, change)
    return names


def _words_in_use(draft: Draft) -> set[str]:
    """The keywords and functions that new AMPL text needs. There, a declaration hides the word that it takes."""
    words = set(script.WORDS)
    for part, _ in (*draft.problem, *draft.reports):
        if isinstance(part, str):
            words.update(re.findall(r"\w+", re.sub(r"'[^'\n]*'|#.*|(?<=subject) to", "", part)))
        elif "ampl" not in part.verbatim:
            words.update(word for node in walk(part) for word in _printed_words(node))
    return {word for word in words if not is_plain(word)}


def _printed_words(node: t.Node) -> Iterator[str]:
    """The words with which the printer spells this node, as far as they are not reserved."""
    match node:
        case t.Binary("rem"):
            yield "mod"
        case t.Binary("mod"):
            yield "floor"
        case (
            t.Call(word)
            | t.Iterated(word)
            | t.Binary(word)
            | t.Toggle(word)
            | t.Command(word)
            | t.Objective(sense=word)
        ):
            yield word
        case t.SetDecl(order=order):
            yield from ("set", order or "set")
        case t.ParamDecl():
            yield "param"
        case t.VarDecl():
            yield "var"
        case t.Constraint():
            yield "subject"


class _Dummies:
    """The renamer of dummies, which in both dialects may hide neither a declaration nor another dummy."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._spares: dict[str, list[str]] = {}
        self.declared: set[str] = set()

    def _free_name(self, wanted: str, bound: Mapping[str, str]) -> str:
        used = {*bound.values()}
        if is_legal(wanted, self._draft.dialect) and wanted not in self.declared and wanted not in used:
            return wanted
        spares = self._spares.setdefault(wanted, [])
        if used.issuperset(spares):
            spares.append(self._draft.namer.fresh(wanted))
        return next(name for name in spares if name not in used)

    def visit(self, node: Any, bound: Mapping[str, str]) -> Any:
        """The tree with its dummies renamed.

        `bound` maps each dummy in force to its new name. One that is hidden stays in it under a key of its own.
        """
        if isinstance(node, t.Dummy):
            return replace(node, name=bound.get(node.name, node.name))
        indexing = indexing_of(node)
        if indexing is None:
            return map_children(node, lambda child: self.visit(child, bound))
        inner, items = dict(bound), []
        for item in indexing.items:
            outer, pattern = dict(inner), []
            for entry in item.pattern:
                if isinstance(entry, t.Binder):
                    name = self._free_name(entry.name, inner)
                    inner |= {entry.name: name, f" {name}": name}
                    pattern.append(replace(entry, name=name))
                else:
                    pattern.append(self.visit(entry, outer))
            items.append(replace(item, pattern=tuple(pattern), domain=self.visit(item.domain, outer)))
        condition = indexing.condition and self.visit(indexing.condition, inner)
        loops = replace(indexing, items=tuple(items), condition=condition)
        if node is indexing:
            return loops
        return map_children(node, lambda child: loops if child is indexing else self.visit(child, inner))
