"""A lower bound for full cargoes, above that of the arc-flow LP at a fraction of its time and memory.

With a price on each call, every vessel takes a shortest path and every tank buys the calls that
suit it. Any prices give a valid bound. They are first found for tanks that take any quantity, then
for tanks that keep cargoes whole. The time that is left goes into the fleet's states.
"""

import math

from mirp.bounds.ascent import climb
from mirp.bounds.dual import Dual, Prices
from mirp.bounds.fleet_states import follow_fleet
from mirp.core.instance import Instance
from mirp.core.rules import rules_used
from mirp.solvers.run import Run

# Each stage is a temperature, in the cost of a leg, and the most steps of L-BFGS.
FLUID_STAGES = ((0.3, 100), (0.1, 150), (0.03, 200), (0.01, 200), (0.003, 200))
WHOLE_STAGES = ((0.03, 150), (0.01, 250), (0.003, 250), (0.001, 250), (0.0003, 250))
ARCS_A_DAY, MOST_ARCS = 8000, 15e6  # for one whole tank, and for all
RULES = {
    "full_cargo", "quantity_limits", "boil_off", "revenue", "contracts", "timing",
    "hard_limits", "losses", "loss_limits", "varying_limits", "transfers", "closing_stock",
    "berths", "min_gap", "closures", "windows", "soft_windows", "access", "max_load",
    "opening_cargo", "must_call", "hire", "end_day", "ends_empty", "no_repeat_calls", "outages",
}  # fmt: skip


def holds_for(instance: Instance) -> bool:
    return bool(instance.vessels) and rules_used(instance) <= RULES


def bound(instance: Instance, run: Run) -> None:
    if not holds_for(instance):
        return
    dual = Dual(instance, run)
    if dual.fleet.is_stuck:
        run.prove(math.inf)
        return
    prices = _cool(dual, dual.no_prices(), FLUID_STAGES, run)
    most_arcs = min(ARCS_A_DAY * max(instance.horizon, 100), MOST_ARCS / len(instance.tanks))
    prices = dual.keep_cargoes_whole(prices, most_arcs)
    if any(tank.is_stuck for tank in dual.whole.values()):
        run.prove(math.inf)
        return
    run.prove(dual.bound(prices))
    prices = _cool(dual, prices, WHOLE_STAGES, run)
    follow_fleet(dual, prices, run)


def _cool(dual: Dual, prices: Prices, stages: tuple[tuple[float, int], ...], run: Run) -> Prices:
    for done, (temperature, steps) in enumerate(stages):
        run.keep_time()
        stage = run.within(run.remaining / (len(stages) - done))
        prices = climb(dual, prices, temperature, min(steps, run.iterations or steps), stage)
        run.prove(dual.bound(prices))
    return prices
