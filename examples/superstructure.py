"""Which units should a plant build to make the product C? A process superstructure in Pyomo.

The plant makes C from B. It can buy B, or make it from A in either of two reactors. The data are
those of Kocis and Grossmann (1987), Industrial and Engineering Chemistry Research 26.
"""

import pyomo.environ as pyo

import infimum  # noqa: F401  (this registers the solver)

FIXED_COSTS = {"finishing": 3.5, "small reactor": 1.0, "large reactor": 1.5}
YIELDS = {"small reactor": 1.0, "large reactor": 1.2}
RUNNING_COSTS = {"small reactor": 1.0, "large reactor": 1.2}

plant = pyo.ConcreteModel()
plant.built = pyo.Var(list(FIXED_COSTS), domain=pyo.Binary)
plant.feed = pyo.Var(list(YIELDS), bounds=(0, 5))
plant.made = pyo.Var(list(YIELDS), bounds=(0, 5))
plant.bought = pyo.Var(bounds=(0, 5))
plant.product = pyo.Var(bounds=(0, 1))


@plant.Constraint(list(YIELDS))
def conversion(m, unit):
    return m.made[unit] == YIELDS[unit] * pyo.log(1 + m.feed[unit])


@plant.Constraint(list(YIELDS))
def only_if_built(m, unit):
    return m.feed[unit] <= 5 * m.built[unit]


supply = plant.bought + sum(plant.made.values())
plant.balance = pyo.Constraint(expr=plant.product == 0.9 * supply)
plant.capacity = pyo.Constraint(expr=supply <= 5 * plant.built["finishing"])
plant.profit = pyo.Objective(
    sense=pyo.maximize,
    expr=11 * plant.product
    - 7 * plant.bought
    - sum(1.8 * plant.feed[unit] + RUNNING_COSTS[unit] * plant.made[unit] for unit in YIELDS)
    - sum(cost * plant.built[unit] for unit, cost in FIXED_COSTS.items()),
)

results = pyo.SolverFactory("infimum").solve(plant, timelimit=60)
print("Build:", ", ".join(unit for unit in FIXED_COSTS if plant.built[unit].value > 0.5))
print(f"The profit is {pyo.value(plant.profit):.4f}.")
print(f"No design earns more than {results.problem.upper_bound + 5e-5:.4f}.")
