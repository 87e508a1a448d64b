"""The checks that follow a solve see the solution."""

import pytest

import aml_packing

MODEL = """var x >= 0, <= 3; var y {1..2} binary; var twice = 2 * x; param wanted default 0;
maximize total: x + y[1] + y[2];
"""


@pytest.mark.parametrize("starts", ["", "let x := 0; let {i in 1..2} y[i] := 0;"])
@pytest.mark.parametrize(
    ("check", "holds"),
    [
        ("x >= wanted", True),
        ("x < wanted", False),
        ("sum {i in 1..2} y[i].val = 2", True),
        ("y[1] = 0", False),
        ("total = 5 and twice = 6", True),
        ("later = 4", True),
        ("later = 1", False),
    ],
)
def test_a_check_after_the_solve_reads_the_solution_and_not_the_start(starts, check, holds):
    result = aml_packing.solve(f"{MODEL}let wanted := 3; {starts}\nsolve;\nparam later := x + 1;\ncheck: {check};\n")
    assert result.objective == 5
    assert ("check-failed" in [message.code for message in result.messages]) == (not holds)
