"""Finding, from structure alone, the rows and binaries that belong to a pair of boxes.

A *separation* is a row with a binary and the difference of two wide columns: an *edge* between two positions.
Edges connect the positions of one *axis*. A box's own binary meets that box's position on many edges, but a pair's
binary sees at most one edge on each axis. Pair binaries that share rows form one *disjunction*.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Ints, components, distinct, mask, renumbering
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.clues import (
    has_single_end,
    in_a_choice_with,
    in_other_rows,
    of_one_box,
    sizes,
)
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.records import record

_MOST_BINARIES_IN_A_COVER = 16


@record
class Disjunctions:
    """The rows, binaries and edges that belong to each pair of boxes."""

    of_column: Ints
    """For each column its disjunction, or -1."""
    of_row: Ints
    """For each row its disjunction. It is -1 for a row with no pair binary, or with those of several pairs."""
    edges: Sparse
    """Disjunctions by edges."""
    ends: Ints
    """The two positions of each edge, lower column first."""
    axis: Ints
    """For each position, a label of its axis."""


def find_disjunctions(normal: Normal) -> Disjunctions:
    """The disjunctions, grown from the binaries in separations along the rows that are about one pair alone."""
    width, touch = normal.matrix.width, normal.touch
    seeds, seed_edges, ends, of_a_box = _seeds(normal)
    single = has_single_end(ends, seed_edges) & (not normal.program.column_labels.families)
    axis = components(width, ends[:, 0], ends[:, 1])

    def several_pairs(edges: Sparse) -> Bools:
        """Whether each row has two edges on one axis, and so is about more than one pair."""
        per_axis = _per_axis(edges, axis[ends[:, 0]], width)
        return per_axis.count(per_axis.values > 1) > 0

    group = np.full(width, -1)
    group[seeds] = seeds
    ruled_out = (normal.cost != 0) | of_a_box | ~normal.binary
    walls = (normal.wide.lengths == 1) & (normal.wide.count(mask(width, ends)[normal.wide.columns]) == 1)
    at_a_wall = mask(width, touch.take(np.flatnonzero(walls)).columns) & normal.binary
    while True:
        # Rows with the same pair binaries are taken once. A pair's cover often stands once for each container.
        parts, part_of = touch.distinct_parts(group >= 0)
        while True:
            edges = Sparse.incidence(group[seeds], seed_edges, width, len(ends))
            groups = Sparse.incidence(parts.rows, group[parts.columns], parts.height, width)
            part_edges = groups.times(edges)
            local = (groups.lengths > 0) & ~several_pairs(part_edges)
            inside = groups.where(local[groups.rows])
            if not (inside.lengths > 1).any():
                break
            group = np.where(group >= 0, inside.linked_columns()[group], -1)
        part_group = np.full(parts.height, -1)
        part_group[inside.rows] = inside.columns
        row_group = part_group[part_of]

        # A further binary joins if these rows show it only one pair, as they do for "in the same truck".
        unplaced = touch.only((group < 0) & ~ruled_out).only_rows(row_group >= 0)
        seen = Sparse.incidence(unplaced.columns, row_group[unplaced.rows], width, width).times(edges)
        ruled_out |= (in_several := several_pairs(seen))
        if (labels := normal.program.column_labels).families:
            ruled_out[seen.rows[of_one_box(labels, seen.rows, *ends[seen.columns].T)]] = True
        ruled_out |= in_a_choice_with(normal, in_several | at_a_wall, group >= 0)
        if single.any():
            ruled_out |= mask(width, seen.rows[single[seen.columns]]) & in_other_rows(normal, group >= 0)
        joining = unplaced.only(~ruled_out)
        if not len(joining.columns):
            break
        group[joining.columns] = row_group[joining.rows]

    in_logic = mask(parts.height, part_of[normal.wide.lengths == 0])
    read = np.append(groups.columns[(~local | in_logic)[groups.rows]], group[(group >= 0) & (normal.cost != 0)])
    in_differences = groups.take(part_of[normal.difference])
    optional_precedence = mask(width, read) & _one_way_only(normal, in_differences, edges)
    kept = np.flatnonzero(
        (edges.lengths > 0) & ~several_pairs(edges) & ~optional_precedence & ~_beside(normal, edges, ends)
    )
    number = renumbering(width, kept)
    return Disjunctions(number[group], number[row_group], edges.take(kept), ends, axis)


def _per_axis(edges: Sparse, axis: Ints, width: int) -> Sparse:
    """How many of each row's edges lie on each axis. `axis` has that of each edge, as a label below `width`."""
    return edges.pattern().times(Sparse.of_columns(axis, width))


def _beside(normal: Normal, edges: Sparse, ends: Ints) -> Bools:
    """The groups on a single edge between integers, which another group has among others, as `bin[a] != bin[b]` is.

    They are a rule beside the packing, and can stay as they are.
    """
    covered = mask(edges.width, edges.columns[edges.lengths[edges.rows] > 1]) & normal.integer[ends].all(axis=1)
    return (edges.lengths == 1) & (edges.count(covered[edges.columns]) == 1)


def _one_way_only(normal: Normal, groups: Sparse, edges: Sparse) -> Bools:
    """The groups of binaries that offer a single order on a single edge, where another group offers both.

    `groups` has the groups in each row that holds a difference.
    """
    group, forward = groups.columns, normal.wide.values[normal.wide.starts[:-1][normal.difference]][groups.rows] > 0
    both_ways = mask(edges.height, group[forward]) & mask(edges.height, group[~forward])
    decided = mask(edges.width, edges.columns[both_ways[edges.rows]])
    return ~both_ways & (edges.lengths == 1) & (edges.count(decided[edges.columns]) == 1)


def _seeds(normal: Normal) -> tuple[Ints, Ints, Ints, Bools]:
    """The pair binaries that stand in separations, as entries of a binary and an edge, and the edges' ends.

    Also marks the binaries that only look like those.
    """
    width = normal.matrix.width
    rows = np.flatnonzero(normal.difference & (normal.touch.lengths > normal.wide.lengths))
    part, wide = normal.touch.take(rows).only(normal.binary), normal.wide.take(rows)
    switching = normal.matrix.take(rows).at(part.rows, part.columns) >= 0
    codes, row_edge = np.unique(wide.columns[::2] * width + wide.columns[1::2], return_inverse=True)
    ends = np.column_stack(np.divmod(codes, width))
    binary, edge, forward = part.columns, row_edge[part.rows], wide.values[::2][part.rows] > 0

    seen = Sparse.incidence(binary, edge, width, len(ends))
    met = seen.times(Sparse.of_columns(ends, width))
    single = met.count(met.values > 1)[binary] == 0
    single &= ~of_one_box(normal.program.column_labels, binary, *ends[edge].T)
    of_a_box = np.zeros(width, dtype=bool)
    if not normal.program.column_labels.families:
        lonely = has_single_end(ends, edge[single])[row_edge]
        priced = (normal.cost != 0)[binary]
        of_a_box = sizes(normal, rows[lonely])
        of_a_box[binary[priced & (lonely & (part.count(single & ~priced) > 0))[part.rows]]] = True
        single &= ~of_a_box[binary]
        seen = Sparse.incidence(binary[single], edge[single], width, len(ends))
        single &= ~_meet_one_box(normal, seen, ends)[binary]
    binary, edge, forward, switching = binary[single], edge[single], forward[single], switching[single]

    # A length to minimise is only ever the later end. Where no edge runs both ways, a cycle shows the positions.
    both_ways = mask(len(ends), edge[forward]) & mask(len(ends), edge[~forward])
    position = mask(width, ends[both_ways].ravel())
    present = ends[distinct(edge)]
    root = components(width, present[:, 0], present[:, 1])
    cyclic = np.bincount(root[present[:, 0]], minlength=width) >= np.bincount(root, minlength=width)
    position |= (cyclic & ~mask(width, root[position]))[root]
    accepted = position[ends[edge]].all(axis=1)
    if not (accepted.all() or normal.program.column_labels.families):
        plausible = position[ends[edge]].any(axis=1) & (position | (normal.cost == 0))[ends[edge, forward.astype(int)]]
        accepted |= _beside_cases(normal, binary, edge, accepted, plausible, ends)
        accepted |= mask(width, ends[edge[accepted]])[ends[edge]].all(axis=1)
    cases = binary[accepted], edge[accepted], switching[accepted]
    accepted &= ~_without_alternative(normal, *cases, ends)[binary]
    used, edge = np.unique(edge[accepted], return_inverse=True)
    return binary[accepted], edge, ends[used], of_a_box


def _beside_cases(normal: Normal, binary: Ints, edge: Ints, known: Bools, plausible: Bools, ends: Ints) -> Bools:
    """The entries whose binary shares rows of logic with other cases, `known` or `plausible`, of just one pair.

    It is a case too, though its edge runs one way only: a presolve or a rule has taken the other.
    """
    width, cases = normal.matrix.width, known | plausible
    logic = _logic_on(normal, binary)
    doubtful = logic.only(mask(width, binary[~known]))
    seen = doubtful.transposed.times(logic.times(Sparse.incidence(binary[cases], edge[cases], width, len(ends))))
    per_axis = _per_axis(seen, components(width, *ends[edge[cases]].T)[ends[:, 0]], width)
    one_pair = (per_axis.count(per_axis.values > 1) == 0) & (normal.cost == 0)
    return one_pair[binary] & (per_axis.lengths[binary] > plausible)


def _without_alternative(normal: Normal, binary: Ints, edge: Ints, switching: Bools, ends: Ints) -> Bools:
    """The binaries that switch a difference, but are no case of a disjunction, such as a job's choice of a batch.

    Entry k says that `binary[k]` stands in a row on `edge[k]`, which it switches on if `switching[k]`. A case has an
    alternative: its own complement, or a binary beside it in a row that has no other edge of its axis. A choice has
    none, and stands in rows with other edges of its axis.
    """
    width = normal.matrix.width
    axis = components(width, *ends[edge].T)[ends[:, 0]]
    logic = _logic_on(normal, binary)
    seen = Sparse.incidence(binary, edge, width, len(ends))
    per_axis = _per_axis(logic.times(seen), axis, width)
    among_others = per_axis.at(logic.rows, axis[seen.columns[seen.starts[logic.columns]]]) > 1
    alternative = mask(width, logic.columns[~among_others & (logic.lengths > 1)[logic.rows]])
    alternative |= mask(width, binary[switching]) & mask(width, binary[~switching])
    return mask(width, logic.columns[among_others]) & ~alternative


def _logic_on(normal: Normal, binaries: Ints) -> Sparse:
    """The different sets of these binaries that stand together in a row without wide columns."""
    parts, part_of = normal.touch.distinct_parts(mask(normal.matrix.width, binaries))
    return parts.take(np.flatnonzero(mask(parts.height, part_of[normal.wide.lengths == 0])))


def _meet_one_box(normal: Normal, seen: Sparse, ends: Ints) -> Bools:
    """The binaries that share rows with those of every edge at one end of their own edge, but not at the other.

    Such is a box's choice, when it stands in a precedence that holds only if the box is packed.
    """
    width = seen.height
    seeds = normal.touch.distinct_parts(seen.lengths > 0)[0]
    seeds = seeds.take(np.flatnonzero((seeds.lengths > 1) & (seeds.lengths <= _MOST_BINARIES_IN_A_COVER)))
    at_ends = Sparse.of_columns(ends, width)
    degree = np.bincount(ends[distinct(seen.columns)].ravel(), minlength=width)
    row_edges = seeds.times(seen)
    alone = row_edges.at(seeds.rows, seen.columns[seen.starts[seeds.columns]]) == 1
    met = seeds.where(alone).transposed.times(row_edges).pattern().times(at_ends)
    at_own_end = seen.times(at_ends).at(met.rows, met.columns) > 0
    return met.count(at_own_end & (met.values == degree[met.columns]) & (met.values > 1)) == 1
