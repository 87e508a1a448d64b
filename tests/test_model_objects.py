"""Models of other libraries are solved, and their users find the values where they always do."""

import pickle
import subprocess
import sys

import highspy
import pytest

import aml_packing
from tests.command import ROOT
from tests.libraries import (
    PACKINGS,
    in_docplex,
    in_gurobipy,
    in_highspy,
    in_pulp,
    in_pyomo,
    optimum,
    shop,
    trucks,
    van,
    worth,
)

LIBRARIES = in_pyomo, in_pulp, in_highspy, in_gurobipy, in_docplex


def blend(var, require):
    x, y = var("x", 10), var("y", 10)
    require(x + 2 * y <= 8)
    require(3 * x + y <= 9)
    return True, 2 * x + 3 * y


def impossible(var, require):
    x, y = var("x", 3, True), var("y", 3, True)
    require(x + y >= 7)
    return False, x + y


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("library", LIBRARIES)
def test_the_variables_get_an_optimum(library, packing):
    built = library(packing)
    result = aml_packing.solve(built.model)
    assert (result.status, result.objective) == ("optimal", optimum(packing))
    assert result.strategy != "keep"
    assert [message for message in result.messages if message.severity != "note"] == []
    assert worth(packing, built.values()) == optimum(packing)


@pytest.mark.parametrize("library", LIBRARIES)
def test_models_without_a_packing_or_a_solution(library):
    built = library(blend)
    assert aml_packing.solve(built.model).objective == 13
    assert built.values() == pytest.approx({"x": 2, "y": 3})
    assert aml_packing.solve(library(impossible).model).status == "infeasible"


def test_gurobi_solves_with_the_models_parameters_and_leaves_them(tmp_path):
    model = in_gurobipy(trucks).model
    model.setParam("LogToConsole", 0)
    model.Params.OutputFlag, model.Params.LogFile, model.Params.MIPFocus = 1, str(tmp_path / "log"), 2
    result = aml_packing.solve(model, time_limit=50)
    log = (tmp_path / "log").read_text()
    assert "MIPFocus  2" in log
    assert f"{model.NumVars} columns" not in log
    assert "MIP start with objective" in log
    assert (model.Status, model.ObjVal) == (2, result.objective)
    assert (model.Params.MIPGap, model.Params.TimeLimit, model.Params.OutputFlag) == (1e-4, float("inf"), 1)


def test_a_linear_program_keeps_its_duals_in_gurobi():
    model = in_gurobipy(blend).model
    aml_packing.solve(model)
    assert model.getAttr("Pi") == pytest.approx([1.4, 0.2])


@pytest.mark.parametrize("library", [in_gurobipy, in_docplex])
def test_without_time_the_start_is_the_answer(library):
    built = library(shop)
    result = aml_packing.solve(built.model, time_limit=0)
    assert worth(shop, built.values()) == result.objective


@pytest.mark.parametrize("value", [0, 1])
def test_indicator_rows(value):
    gurobi, docplex = in_gurobipy(shop), in_docplex(shop)
    late = gurobi.model.addVar(vtype="B")
    gurobi.model.addConstr(late == value)
    gurobi.model.addGenConstrIndicator(late, False, gurobi.variables["finish"] >= 12)
    late = docplex.model.binary_var()
    docplex.model.add(late == value)
    docplex.model.add_indicator(late, docplex.variables["finish"] >= 12, active_value=0)
    for built in gurobi, docplex:
        assert aml_packing.solve(built.model).status == "optimal"
        assert worth(shop, built.values()) == (optimum(shop) if value else 12)


def test_constraints_that_a_callback_may_add_are_not_overlooked():
    gurobi, docplex = in_gurobipy(shop).model, in_docplex(shop).model
    gurobi.Params.LazyConstraints = 1
    docplex.get_cplex().register_callback(pytest.importorskip("cplex.callbacks").LazyConstraintCallback)
    for model in gurobi, docplex:
        with pytest.raises(aml_packing.InputError, match="callback"):
            aml_packing.solve(model)


def test_the_embedded_engine_on_request():
    built = in_docplex(van)
    aml_packing.solve(built.model, engine="highs")
    assert worth(van, built.values()) == built.model.objective_value == optimum(van)


def test_an_ordered_set_in_pulp():
    built = in_pulp(blend)
    built.model.sos1["one"] = {built.variables["x"]: 1, built.variables["y"]: 2}
    assert aml_packing.solve(built.model).objective == 12
    assert built.values() == pytest.approx({"x": 0, "y": 4})


def test_a_general_constraint_in_gurobi():
    built = in_gurobipy(shop)
    latest = built.model.addVar(ub=20)
    built.model.addGenConstrMax(latest, [built.variables["finish"]], 12)
    built.model.setObjective(latest - 0.5 * built.variables["finish"])
    assert aml_packing.solve(built.model).objective == 6
    assert (worth(shop, built.values()), latest.X) == (12, 12)


def test_pulp_gets_a_status():
    built = in_pulp(shop)
    aml_packing.solve(built.model)
    assert (built.model.status, built.model.objective.value()) == (1, optimum(shop))


def test_a_fixed_variable_and_abs_in_pyomo():
    built = in_pyomo(blend)
    built.model.y.fix(1)
    built.model.goal.expr = -abs(built.model.x - 2.5) + built.model.y
    assert aml_packing.solve(built.model).objective == 1
    assert built.values() == pytest.approx({"x": 2.5, "y": 1})


@pytest.mark.parametrize("library", [in_pyomo, in_gurobipy, in_docplex])
def test_a_product_of_continuous_variables_is_refused(library):
    def curved(var, require):
        x, y = var("x", 3), var("y", 3)
        require(x * x + y * y <= 4)
        return True, x + y

    with pytest.raises(aml_packing.InputError) as refusal:
        aml_packing.solve(library(curved).model)
    assert "/model." not in str(refusal.value)


@pytest.mark.parametrize("packing", PACKINGS)
def test_restore_serves_any_other_solver(packing, tmp_path):
    built = in_pulp(packing)
    rewrite = aml_packing.rewrite(built.model, effort=0)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(rewrite.write(tmp_path / "any")[0]))
    solver.run()
    values = solver.getSolution().col_value
    assert rewrite.restore(values).objective == worth(packing, built.values()) == optimum(packing)
    by_name = {name: value for name, value in zip(solver.getLp().col_names_, values, strict=True) if value}
    assert pickle.loads(pickle.dumps(rewrite)).restore(by_name).objective == optimum(packing)
    for wrong, code in (values[1:], "usage"), ({"nothing": 1}, "unknown-name"), ([9] * len(values), "solution-"):
        with pytest.raises(aml_packing.AmlpackError, match=code):
            rewrite.restore(wrong)


def test_no_library_is_a_dependency():
    code = "import sys, aml_packing.api, aml_packing.pipeline.engines; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert {"pyomo", "pulp", "gurobipy", "docplex", "cplex"} & set(loaded.split()) == set()


def test_changes_that_docplex_has_not_yet_sent_to_cplex():
    built = in_docplex(shop)
    built.model.maximize(built.variables["finish"] + 5)
    built.variables["finish"].ub = 14
    unused = built.model.integer_var(lb=3, ub=3, name="a name with spaces")
    assert aml_packing.solve(built.model).objective == 19
    assert (worth(shop, built.values()), unused.solution_value) == (14, 3)
