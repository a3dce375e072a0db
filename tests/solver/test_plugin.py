import pytest
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Heater
from pyomo.environ import (
    Binary,
    ConcreteModel,
    Constraint,
    Expr_if,
    Expression,
    Objective,
    Param,
    SolverFactory,
    TerminationCondition,
    Var,
    assert_optimal_termination,
    exp,
    log,
    maximize,
    sin,
    value,
)

from sapg_opt import InputError
from sapg_opt.properties.water_package import WaterParameterBlock
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.plugin import SOLVER_NAME


def test_hock_and_schittkowski_71():
    m = ConcreteModel()
    m.x = x = Var(range(4), bounds=(1, 5), initialize=dict(enumerate((1, 5, 5, 1))))
    m.cost = Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = Constraint(expr=sum(v**2 for v in x.values()) == 40)
    assert_optimal_termination(SolverFactory(SOLVER_NAME).solve(m))
    assert value(m.cost) == pytest.approx(17.0140173, rel=1e-7)


def test_one_solver_follows_every_change_to_the_model():
    m = ConcreteModel()
    m.p = Param(initialize=2.0, mutable=True)
    m.x, m.y, m.copy = Var(initialize=1), Var(initialize=1), Var(bounds=(None, 50))
    m.law = Expression(expr=m.x**2)
    m.curve = Constraint(expr=m.y == m.p * m.law)
    m.alias = Constraint(expr=m.copy == m.y)
    solver = SolverFactory(SOLVER_NAME)

    def solved(variable):
        assert_optimal_termination(solver.solve(m))
        return variable.value

    m.x.fix(3)
    assert solved(m.copy) == pytest.approx(18)
    m.p.set_value(1.0)
    m.x.fix(4)
    assert solved(m.copy) == pytest.approx(16)
    m.law.set_value(m.x**2 + 1)
    assert solved(m.copy) == pytest.approx(17)
    m.x.unfix()
    m.y.fix(10)
    assert solved(m.x) == pytest.approx(3)
    m.y.unfix()
    m.goal = Objective(expr=m.x, sense=maximize)
    assert solved(m.x) == pytest.approx(7, rel=1e-6)  # the copy's bound holds for the original


def test_compiled_expressions_equal_pyomos():
    m = ConcreteModel()
    m.x, m.y = Var(initialize=0.7), Var(initialize=-1.3)
    m.row = Constraint(expr=m.x + m.y == 0)
    expressions = [
        exp(m.x) / log(2 + m.x) - sin(m.y) ** 2,
        abs(m.y) ** m.x,
        Expr_if(IF=m.x <= m.y, THEN=m.x, ELSE=3 * m.y),
    ]
    compilation = Compilation(m, extras=expressions)
    found = compilation.function(expressions)(*compilation.read()).full().ravel()
    assert found == pytest.approx([value(e) for e in expressions])
    restored = Equations.from_dict(compilation.equations.to_dict())
    assert restored.raw_residuals(*compilation.read()) == pytest.approx([-0.6])


def test_a_failure_names_the_worst_residual_and_leaves_the_model_alone():
    m = ConcreteModel()
    m.x, m.y = Var(initialize=1.0), Var(initialize=1.0)
    m.harmless = Constraint(expr=m.y == 2)
    m.impossible = Constraint(expr=m.x**2 + 1 == 0)
    results = SolverFactory(SOLVER_NAME).solve(m)
    assert results.solver.termination_condition != TerminationCondition.optimal
    assert "worst residuals are impossible" in results.solver.message
    assert m.y.value == 1.0


def test_integers_are_refused():
    m = ConcreteModel()
    m.on = Var(domain=Binary)
    m.goal = Objective(expr=m.on)
    with pytest.raises(InputError, match="continuous"):
        SolverFactory(SOLVER_NAME).solve(m)


def test_a_stock_idaes_unit_runs_on_our_water():
    m = ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.water = WaterParameterBlock()
    m.fs.heater = Heater(property_package=m.fs.water)
    m.fs.heater.inlet.flow_mass.fix(10)
    m.fs.heater.inlet.pressure.fix(3e6)
    m.fs.heater.inlet.enth_mass.fix(115.331273e3)  # IF97's check value at 300 K
    m.fs.heater.heat_duty.fix(10 * (975.542239e3 - 115.331273e3))  # and at 500 K
    outlet_k = m.fs.heater.control_volume.properties_out[0].temperature
    assert_optimal_termination(SolverFactory(SOLVER_NAME).solve(m))
    assert value(outlet_k) == pytest.approx(500, abs=1e-4)
