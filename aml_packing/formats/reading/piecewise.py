"""Piecewise-linear terms as sums of hinges, which the tree has already.

With slopes s and breakpoints b, the function that is 0 at z is

    s[1] (x - z) + sum over k of (s[k+1] - s[k]) (max(x - b[k], 0) - max(z - b[k], 0)).

Each hinge is convex, so a convex cost takes no binary.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import literal_value
from aml_packing.model.syntax.substitute import substitute

MISCOUNTED, FALLING = "there must be one slope more than there are breakpoints", "these breakpoints fall"


class ListEntry(NamedTuple):
    """One entry of a list of slopes or breakpoints: a value, or one for each value of the one dummy of `over`."""

    over: t.Indexing | None
    value: t.Expr


class Breakpoint(NamedTuple):
    """One entry of the list of breakpoints. `place` is its position in the whole list, counted from 1."""

    over: t.Indexing | None
    value: t.Expr
    place: t.Expr

    def total(self, term: t.Expr) -> t.Expr:
        """The sum of a term over the breakpoints that this entry stands for."""
        return t.Iterated("sum", self.over, term, span=term.span) if self.over else term


def has_one_dummy(over: t.Indexing) -> bool:
    return [type(entry) for item in over.items for entry in item.pattern or [item]] == [t.Binder]


class PiecewiseLinear:
    """The builder of trees for piecewise-linear terms. `fresh` gives unused names for dummies."""

    def __init__(
        self, breakpoints: Sequence[ListEntry], slopes: Sequence[ListEntry], fresh: Callable[[str], str]
    ) -> None:
        self._breakpoints, self._slopes, self._fresh = breakpoints, slopes, fresh

    def at(self, x: t.Expr, zero_at: t.Expr, *, checked: bool = False) -> t.Expr:
        """The value at `x` of the function that is 0 at `zero_at`. If `checked`, faulty lists leave it undefined."""
        span = x.span
        first = self.slope(build.number(1, span))
        first = self._if_well_formed(first) if checked else first
        terms: list[t.Expr] = [t.Binary("*", first, build.plus(x, zero_at, -1), span=span)]
        for point in self.breakpoints():
            bend = build.plus(self.slope(build.shifted(point.place, 1)), self.slope(point.place), -1)
            hinge = build.plus(_beyond(x, point.value), _beyond(zero_at, point.value), -1)
            if literal_value(bend) != 0:
                terms.append(point.total(t.Binary("*", bend, hinge, span=span)))
        return t.Add(tuple(terms), (1,) * len(terms), span=span)

    def _if_well_formed(self, value: t.Expr) -> t.Expr:
        """The value, provided that there is one slope more than there are breakpoints, and those do not fall."""
        span = self._slopes[0].value.span
        points, slopes = (reduce(build.plus, map(self._length, runs)) for runs in (self._breakpoints, self._slopes))
        place = t.Dummy(self._fresh("k"), span=span)
        places = t.Range(build.number(2, span), points, span=span)
        over = t.Indexing((t.IndexItem((t.Binder(place.name, span=span),), places, span=span),), span=span)
        rises = t.Compare("<=", self.breakpoint(build.shifted(place, -1)), self.breakpoint(place), span=span)
        undefined = t.Binary("/", build.number(1, span), build.number(0, span), span=span)
        value = t.Required(t.Iterated("forall", over, rises, span=span), value, undefined, FALLING, span=span)
        return t.Required(build.equal(slopes, build.shifted(points, 1)), value, undefined, MISCOUNTED, span=span)

    def breakpoints(self) -> Iterator[Breakpoint]:
        before: t.Expr | None = None
        for over, value in self._breakpoints:
            before = before or build.number(0, value.span)
            if over is None:
                yield Breakpoint(None, value, build.shifted(before, 1))
            else:
                total = substitute(t.Iterated("sum", over, value, span=value.span), {}, self._fresh)
                yield Breakpoint(total.indexing, total.body, build.plus(self._place(total.indexing), before))
            before = build.plus(before, self._length(ListEntry(over, value)))

    def breakpoint(self, place: t.Expr) -> t.Expr:
        return self._entry(self._breakpoints, place)

    def slope(self, place: t.Expr) -> t.Expr:
        """The slope that ends at the breakpoint with this place."""
        return self._entry(self._slopes, place)

    def _entry(self, runs: Sequence[ListEntry], place: t.Expr) -> t.Expr:
        """The value at a position of a list, counted from 1."""
        at, span = 0, place.span
        while at < len(runs) - 1:
            length = self._length(runs[at])
            if not (isinstance(place, t.Number) and isinstance(length, t.Number)):
                branches = self._member(runs[at], place), self._entry(runs[at + 1 :], build.plus(place, length, -1))
                return t.Conditional(t.Compare("<=", place, length, span=span), *branches, span=span)
            if place.value <= length.value:
                break
            at, place = at + 1, build.plus(place, length, -1)
        return self._member(runs[at], place)

    def _member(self, run: ListEntry, place: t.Expr) -> t.Expr:
        if run.over is None:
            return run.value
        members = self._members(run.over)
        if isinstance(members, t.Range) and members.step is None:
            index = build.plus(build.shifted(place, -1), members.first)
        else:
            index = t.Call("member", (place, members), span=place.span)
        return substitute(run.value, {_dummy(run.over).name: index}, self._fresh)

    def _place(self, over: t.Indexing) -> t.Expr:
        members = self._members(over)
        if isinstance(members, t.Range) and members.step is None:
            return build.shifted(build.plus(_dummy(over), members.first, -1), 1)
        return t.Call("ord", (_dummy(over), members), span=over.span)

    def _length(self, run: ListEntry) -> t.Expr:
        span = run.value.span
        return t.Call("card", (self._members(run.over),), span=span) if run.over else build.number(1, span)

    def _members(self, over: t.Indexing) -> t.Expr:
        return substitute(over, {}, self._fresh) if over.condition else over.items[0].domain


def _dummy(over: t.Indexing) -> t.Dummy:
    (binder,) = over.items[0].pattern
    assert isinstance(binder, t.Binder)
    return t.Dummy(binder.name, span=binder.span)


def _beyond(x: t.Expr, point: t.Expr) -> t.Expr:
    """`max(x - point, 0)`."""
    excess = build.plus(x, point, -1)
    if isinstance(excess, t.Number):
        return build.number(max(excess.value, 0), x.span)
    return t.Call("max", (excess, build.number(0, x.span)), span=x.span)
