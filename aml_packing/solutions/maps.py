"""The map file, which turns a solution of a rewritten matrix into one of the original. It holds all that this needs."""

from __future__ import annotations

import json
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Floats, Ints, member
from aml_packing.formats.matrix.portable import given_names
from aml_packing.formulations.load_table import LoadTable, Turnings
from aml_packing.messages import InputError, Span
from aml_packing.model.evaluation.expressions.values import as_cells, objects
from aml_packing.model.linear.program import Family, Labels, Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.item_types import ItemTypes
from aml_packing.packing.presolve.postsolve import Postsolve, UndoStep, set_pair_binaries
from aml_packing.packing.presolve.rules.copies import SeparateCopies
from aml_packing.packing.presolve.rules.order import SortBoxes
from aml_packing.packing.presolve.rules.pins import DropBoxes
from aml_packing.records import record
from aml_packing.solutions.files import read_json
from aml_packing.solutions.verify import InfeasibleSolutionError

VERSION = 4
"""Version 3 adds `loads`, and 4 the postsolve's `steps`. A map has the oldest version, from 2, that will do."""
_STEPS: dict[str, Any] = {"separate": SeparateCopies, "drop": DropBoxes, "sort": SortBoxes}
_INFINITY = 1e30
"""JSON has no infinity, so this stands for it, as it does in MPS files."""

_BY_ROW = ("row_lower", "row_upper")
_BY_COLUMN = ("lower", "upper", "integer", "cost")


class DefinedVariables(NamedTuple):
    """A model without its rows, as AMPL's three files, from which its defined variables are worked out."""

    model: str
    data: str
    commands: str
    renamed: dict[str, str]
    """The name in the text of each declaration that could not keep its own."""


@record
class MatrixMap:
    """The original matrix, and the way back to it from the rewritten one."""

    original: Program
    columns: tuple[str, ...]
    """The rewritten matrix's column names. Without a postsolve, the original's columns are the first of them."""
    postsolve: Postsolve | None = None
    placements: tuple[tuple[Ints, Ints], ...] = ()
    """For each shape, some columns, and for each of those a corner that a box can take if the column is 1."""
    file_order: tuple[int, ...] = ()
    """The columns in the order in which an LP file mentions them, for solution files that have no names."""
    loads: LoadTable | None = None
    """What places the boxes, where the matrix has no columns that do."""
    definitions: DefinedVariables | None = None

    def restore(self, values: Floats) -> Floats:
        """Return values for the original's columns, from those for the rewritten matrix's."""
        if self.postsolve is None:
            return values[: self.original.matrix.width]
        corners = tuple(corners[values[columns] > 0.5] for columns, corners in self.placements)
        arrangement = (self.loads and self.loads.arrangement(values)) or Arrangement(values, corners)
        lots = self.postsolve.lots(arrangement)
        if not self.postsolve.is_dealt_in_full(lots):
            raise InfeasibleSolutionError(
                "solution-infeasible", "these values do not give every box a pose and a place"
            )
        known = self.postsolve.values(arrangement, lots)
        return set_pair_binaries(self.original, known, self.postsolve.pair_binaries)


def map_text(mapping: MatrixMap) -> str:
    """Return the map as JSON."""
    program, postsolve = mapping.original, mapping.postsolve
    families = program.column_labels.families
    content = {
        "version": 4 if postsolve and postsolve.steps else 3 if mapping.loads else 2,
        "columns": mapping.columns,
        "original": {
            "columns": program.column_labels.names,
            "rows": given_names(program.row_labels, program.size.rows),
            **({"variables": [_variable(family) for family in families]} if families else {}),
            "maximize": program.maximize,
            "offset": program.offset,
            "matrix": program.matrix,
            **{name: getattr(program, name) for name in (*_BY_ROW, *_BY_COLUMN)},
            **({"guards": program.guards} if (program.guards >= 0).any() else {}),
        },
        "recovery": postsolve and _stored(postsolve),
        "placements": mapping.placements,
        "file_order": mapping.file_order,
        **({"loads": mapping.loads} if mapping.loads else {}),
        **({"definitions": mapping.definitions} if mapping.definitions else {}),
    }
    return json.dumps(content, default=_plain, separators=(",", ":")) + "\n"


def _variable(family: Family) -> dict[str, object]:
    subscripts = [[member(cell) for cell in column.tolist()] for column in family.keys]
    name = family.origin if family.auxiliary else family.name
    return {"name": name, "count": family.stop - family.start, "subscripts": subscripts, "auxiliary": family.auxiliary}


def _stored(postsolve: Postsolve) -> dict[str, object]:
    """Return the postsolve in the form that the file has."""
    first, shapes, types = len(postsolve.kept), postsolve.shapes.tolist(), []
    for boxes, poses, counts in zip(postsolve.types.boxes, postsolve.types.poses, postsolve.types.counts, strict=True):
        listed = [[first + count, shapes[count], of_count] for count, of_count in zip(counts, poses.T, strict=True)]
        types.append({"boxes": boxes, "counts": sorted(listed, key=lambda count: count[1] < 0)})
    arrays = ("kept", "copies", "positions", "origin", "unit", "resting", "shift", "settings", "meaning")
    stored = {name: getattr(postsolve, name) for name in arrays}
    if postsolve.steps:
        names = {step: name for name, step in _STEPS.items()}
        stored["steps"] = [[names[type(step)], vars(step)] for step in postsolve.steps]
    return {"types": types, "pair_switches": postsolve.pair_binaries} | stored


def _plain(part: Sparse | NDArray[Any]) -> object:
    if isinstance(part, Sparse):
        return {"starts": part.starts, "columns": part.columns, "values": part.values, "width": part.width}
    return (np.clip(part, -_INFINITY, _INFINITY) if part.dtype == np.float64 else part).tolist()


def read_map(path: Path) -> MatrixMap:
    """Return the map in a file of any version. Raises `InputError` if it is damaged."""
    content, start = read_json(path, VERSION, _malformed)
    try:
        placements = tuple(
            (_from_grid if content["version"] == 1 else _listed)(*shape) for shape in content["placements"]
        )
        postsolve = None if content["recovery"] is None else _postsolve(content["recovery"])
        columns, order = tuple(map(str, content["columns"])), tuple(map(int, content.get("file_order", ())))
        _require(not order or sorted(order) == list(range(len(columns))))
        _require(all(((used >= 0) & (used < len(columns))).all() for used, _ in placements))
        loads = _loads(len(columns), *content["loads"]) if "loads" in content else None
        definitions = _definitions(*content["definitions"]) if "definitions" in content else None
        return MatrixMap(_program(content["original"]), columns, postsolve, placements, order, loads, definitions)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise _malformed("a part is missing or damaged", start) from None


def _definitions(model: Any, data: Any, commands: Any, renamed: Any) -> DefinedVariables:
    return DefinedVariables(
        str(model), str(data), str(commands), {str(old): str(new) for old, new in dict(renamed).items()}
    )


def _loads(width: int, lists: Any, list_of: Any, turnings: Any, footprints: Any, axes: Any) -> LoadTable:
    table = LoadTable(
        [[_ints(load, depth=2).tolist() if load else [] for load in loads] for loads in lists],
        _ints(list_of).tolist(),
        [[Turnings(int(item), *_ints(rest, depth=2).tolist()) for item, *rest in inside] for inside in turnings],
        _ints(footprints).tolist(),
        int(axes),
    )
    for inside, number in zip(table.turnings, table.list_of, strict=True):
        boxes = [box for load in table.lists[number] for box in load]
        _require(all(len(box) == 2 + table.axes for box in boxes))
        for item, columns, shapes in inside:
            _require(0 <= min(columns) <= max(columns) < width)
            _require({box[1] for box in boxes if box[0] == item} <= {table.footprints[shape] for shape in shapes})
    return table


def _listed(columns: Any, corners: Any) -> tuple[Ints, Ints]:
    _require(len(columns) == len(corners))
    return _ints(columns), _ints(corners, depth=2) if corners else np.zeros((0, 1), dtype=np.int64)


def _from_grid(first: Any, along: Any) -> tuple[Ints, Ints]:
    """Read version 1's first column of a shape and its corners on each axis. The last axis runs fastest."""
    corners = np.stack(np.meshgrid(*map(_ints, along), indexing="ij"), axis=-1).reshape(-1, len(along))
    return int(first) + np.arange(len(corners)), corners


def _malformed(reason: str, span: Span) -> InputError:
    hint = "give the .map.json file that `rewrite` wrote beside the matrix, and then the solver's solution"
    return InputError("malformed-map", f"this is not a map file: {reason}", span, hint)


def _require(sound: bool | np.bool_) -> None:
    if not sound:
        raise ValueError


def _ints(numbers: Any, depth: int = 1) -> Ints:
    array = np.array(numbers, dtype=np.int64)
    _require(array.ndim == depth)
    return array


def _floats(numbers: Any, depth: int = 1) -> Floats:
    array = np.array(numbers, dtype=np.float64)
    _require(array.ndim == depth and not np.isnan(array).any())
    return np.where(np.abs(array) >= _INFINITY, np.copysign(np.inf, array), array)


def _sparse(part: Any) -> Sparse:
    matrix = Sparse(_ints(part["starts"]), _ints(part["columns"]), _floats(part["values"]), int(part["width"]))
    _require(matrix.starts[0] == 0 and (matrix.lengths >= 0).all())
    _require(matrix.starts[-1] == len(matrix.columns) == np.count_nonzero(matrix.values) == len(matrix.values))
    _require(((matrix.columns >= 0) & (matrix.columns < matrix.width)).all())
    return matrix


def _program(part: Any) -> Program:
    matrix = _sparse(part["matrix"])
    row_lower, row_upper = (_floats(part[name]).reshape(matrix.height) for name in _BY_ROW)
    lower, upper, integer, cost = (_floats(part[name]).reshape(matrix.width) for name in _BY_COLUMN)
    return Program(
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        guards=_ints(part.get("guards", [-1] * matrix.height)).reshape(matrix.height),
        lower=lower,
        upper=upper,
        integer=integer == 1,
        cost=cost,
        offset=_floats(part["offset"], depth=0).item(),
        maximize=bool(part["maximize"]),
        row_labels=Labels(names=tuple(map(str, part["rows"]))),
        column_labels=Labels(_families(part.get("variables", ()), matrix.width), tuple(map(str, part["columns"]))),
    )


def _families(variables: Any, width: int) -> tuple[Family, ...]:
    """A model's variables, whose members are the columns in order."""
    families, start = [], 0
    for variable in variables:
        name, count, subscripts = str(variable["name"]), int(variable["count"]), variable["subscripts"]
        _require(count >= 0 and all(len(column) == count for column in subscripts) and (bool(subscripts) or count <= 1))
        keys = tuple(
            as_cells(objects(cell if isinstance(cell, str) else float(cell) for cell in cells)) for cells in subscripts
        )
        families.append(Family(name, start, start + count, keys, None, name, bool(variable["auxiliary"])))
        start += count
    _require(not families or start == width)
    return tuple(families)


def _step(name: str, parts: Any) -> UndoStep:
    dtypes = {field.name: np.float64 if field.type == "Floats" else np.int64 for field in fields(_STEPS[name])}
    step: UndoStep = _STEPS[name](**{part: np.array(parts[part], dtype)[()] for part, dtype in dtypes.items()})
    return step


def _postsolve(part: Any) -> Postsolve:
    kept, counts = _ints(part["kept"]), [sorted(each["counts"]) for each in part["types"]]
    columns, shapes, _ = zip(*(count for listed in counts for count in listed), strict=True)
    _require(columns == tuple(range(len(kept), len(kept) + len(columns))))
    boxes = tuple(_ints(each["boxes"]) for each in part["types"])
    poses = tuple(_ints([count[2] for count in listed], depth=2).T for listed in counts)
    return Postsolve(
        kept=kept,
        types=ItemTypes(boxes, poses, count_of=np.zeros(0, dtype=np.int64)),  # which only the way forward reads
        shapes=_ints(shapes),
        copies=_ints(part["copies"]),
        positions=_ints(part["positions"], depth=2),
        settings=_sparse(part["settings"]),
        origin=_floats(part["origin"], depth=2),
        unit=_floats(part["unit"], depth=2),
        resting=_floats(part["resting"]),
        meaning=_sparse(part["meaning"]),
        shift=_floats(part["shift"]),
        pair_binaries=_ints(part["pair_switches"]),
        steps=tuple(_step(*step) for step in part.get("steps", ())),
    )
