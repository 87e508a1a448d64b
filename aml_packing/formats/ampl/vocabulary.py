"""The functions, built-in names and suffixes that AMPL and MathProg know."""

from __future__ import annotations

import sys
from collections.abc import Container

from aml_packing.formats.ampl.scanner import word_set

START_VALUE = "start_value"
"""The suffix in which a rewritten .run file holds its start."""

HELD_VALUE = "held_value"
"""The suffix in which a rewritten .run file holds the variables' values while its guards try other ones."""

HARMLESS = {START_VALUE, HELD_VALUE} | word_set(
    """direction hintpri hintval lazy mipstart partition priority start
    absmipgap bestbound current down dual exitcode iis kappa message npool nsol rc relmipgap result slack sstatus
    status up"""
)


def _taking(counts: Container[int], names: str) -> dict[str, Container[int]]:
    return dict.fromkeys(names.split(), counts)


_SHARED = {
    **_taking((0,), "Irand224 Normal01 Uniform01"),
    **_taking((1,), "abs card ceil cos exp floor length log log10 sin sqrt tan"),
    **_taking((1, 2), "round trunc"),
    **_taking((2,), "Normal Uniform"),
    **_taking((2, 3), "substr"),
    **_taking(range(1, sys.maxsize), "max min"),
}

MATHPROG_FUNCTIONS = {**_SHARED, "gmtime": (0,), "atan": (1, 2), **_taking((2,), "str2time time2str")}

AMPL_FUNCTIONS = {
    **_SHARED,
    **_taking((0,), "Cauchy Exponential time"),
    **_taking((0, 1), "ctime"),
    **_taking(
        (1,), "Gamma Poisson acos acosh arity asin asinh atan atanh char cosh first ichar last num num0 sinh tanh"
    ),
    **_taking((1, 2), "ord ord0"),
    **_taking((1, 2, 3), "next nextw prev prevw"),
    **_taking((2,), "Beta atan2 match member precision"),
    **_taking((3,), "gsub sub"),
    **_taking(range(1, sys.maxsize), "alldiff sprintf"),
}

ORDER_FUNCTIONS = frozenset({"next", "nextw", "ord", "ord0", "prev", "prevw"})
"""Those whose set may be left out when their first argument is a dummy."""

_AMPL_NAMES = word_set(
    """ASCII Current Display EBCDIC Initial Integers Reals alias indexarity integer interval net_in net_out
    shell_exitcode solve_exitcode solve_message solve_result solve_result_num to_come"""
)


def is_ampl_name(name: str) -> bool:
    """Whether AMPL gives the name a meaning when the model does not."""
    return name in _AMPL_NAMES or name.startswith("_")
