import hashlib
from functools import cache

import highspy
import numpy as np
import pytest
from cases import feasible_plans
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import mirp
from mirp import Instance, Leg, Port, Tank, Vessel
from mirp.arcflow.cuts.capacity_cuts import fewest_calls
from mirp.arcflow.cuts.counts import RULES
from mirp.arcflow.cuts.features import Features
from mirp.arcflow.cuts.separation import Families, Separator
from mirp.charter import charter_generator
from mirp.charter.branch_tree import Tree
from mirp.charter.branching import candidates
from mirp.charter.knapsack import greedy_allocation
from mirp.charter.primal_heuristics import Heuristics
from mirp.solvers.run import Run
from mirp.solvers.scaling import scale


@cache
def with_optimum(seed, tight=False):
    instance = mirp.generate("charter", "tiny", seed, tight=tight)
    mip = mirp.solve(instance, "mip", 100, workers=1)
    assert mip.status == "optimal"
    return instance, ("optimal", pytest.approx(mip.cost))


def test_bpc_and_mip_prove_the_same_optimum_and_some_need_branching():
    nodes = []
    for seed in range(30):
        instance, optimum = with_optimum(seed, tight=seed >= 15)
        ours = {"heuristic": seed % 4 == 0, "extra_cuts": seed % 3 > 0}
        bpc = mirp.solve(instance, "bpc", 100, workers=1, strong_branching=seed % 5 > 0, **ours)
        assert (bpc.status, bpc.cost) == optimum
        nodes.append(bpc.details["nodes"])
    assert sum(count > 1 for count in nodes) >= 3


@pytest.mark.parametrize(("rule", "seed"), list(zip(RULES, (0, 4, 2, 5), strict=True)))
def test_each_branching_rule_reaches_the_optimum_without_cuts(rule, seed):
    instance, optimum = with_optimum(seed)
    plain = dict.fromkeys(vars(Families()), False)
    result = mirp.solve(instance, "bpc", 100, branching=rule, heuristic=False, **plain)
    assert (result.status, result.cost) == optimum
    assert result.details["branchings"][rule] > 0


@pytest.mark.parametrize("rule", RULES)
def test_the_counts_of_each_rule_keep_the_optimum_of_the_arc_flow_model(rule):
    instance, optimum = with_optimum(15 + RULES.index(rule), tight=True)
    result = mirp.solve(instance, "mip-cuts", 100, workers=1, branching=rule)
    assert (result.status, result.cost) == optimum
    assert (result.details["counts"] > 0) == (rule != "call")


@pytest.mark.parametrize("method", ["bpc", "mip-cuts"])
def test_a_misspelt_rule_is_named(method):
    with pytest.raises(mirp.InputError, match=f"{method}: .*cutset"):
        mirp.solve(mirp.generate("charter"), method, branching="cutset")


def test_a_start_gives_the_master_its_first_voyages():
    instance, _ = with_optimum(15, tight=True)
    start = mirp.solve(instance, "bpc", heuristic=False)
    warm = mirp.solve(instance, "bpc", iterations=1, start=start.plan, heuristic=False)
    assert warm.details["convergence"][0]["master"] <= start.cost + 1e-6
    assert start.details["convergence"][0]["master"] > 2 * start.cost


def test_the_mip_near_the_lp_finds_a_plan_and_proves_nothing():
    instance, (_, optimum) = with_optimum(15, tight=True)
    features, best = (
        Features(instance, instance.vessels),
        mirp.solve(instance, "bpc", heuristic=False),
    )
    heuristics = Heuristics(run := Run(instance), features)
    heuristics.solve_near(np.zeros(features.count), np.inf)
    assert (run.plan, run.best.bound) == (None, -np.inf)
    heuristics.solve_near(as_point(features, best.plan), np.inf)
    assert (run.cost, run.best.bound) == (optimum, -np.inf)


def test_each_family_raises_the_root_of_a_tight_instance():
    instance = scale(mirp.generate("charter", "6-6-4", 12, tight=True)).instance

    def root(*on):
        families = Families(**{name: name in on for name in vars(Families())})
        Tree(run := Run(instance, iterations=1), families, RULES, False, False).search()
        return run.best.details["root_bound"]

    base = root("preprocessing", "boundary")
    assert root() + 0.1 < root("preprocessing") < base - 0.1
    for family in ("port_capacity", "vessel_capacity", "timing"):
        assert root("preprocessing", "boundary", family) > base + 0.1


def test_an_infeasible_instance_is_told_from_a_lack_of_columns():
    instance = mirp.generate("charter", "tiny", 1)
    alone = instance.with_vessels(instance.vessels[:1])
    Tree(run := Run(alone), Families(preprocessing=False), RULES, heuristic=False).search()
    assert run.best.bound == np.inf
    assert mirp.solve(alone, "mip").status == "infeasible"


@given(
    st.lists(
        st.tuples(st.integers(-9, 9), st.integers(0, 5), st.integers(0, 9), st.integers(0, 30)),
        min_size=1,
        max_size=6,
    )
)
def test_the_greedy_allocation_equals_the_lp_optimum(calls):
    price, least, spread, limit = np.array(calls).T
    lp = linprog(
        price,
        np.tril(np.ones((len(calls),) * 2)),
        limit,
        bounds=list(zip(least, least + spread, strict=True)),
    )
    loads = greedy_allocation(price, least, least + spread, limit)
    assert (loads is not None) == lp.success
    assert loads is None or price @ loads == pytest.approx(lp.fun)


def cheapest_by_mip(limits, v, prices):
    """The same subproblem, written apart: a path of calls, with the cargo after each."""
    f, model = limits.features, highspy.Highs()
    instance, vessel = f.instance, f.fleets[v]
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    nodes = [
        (k, t) for k in range(len(instance.tanks)) for t in range(instance.last_day(vessel) + 1)
    ]
    into, out = ({node: [] for node in nodes} for _ in range(2))
    cost, starts = 0, []
    for a in nodes:
        (k, t), tank = a, instance.tanks[a[0]]
        if (
            leg := instance.leg(vessel, vessel.start_port, tank.port)
        ) and t >= vessel.start_day + leg.days:
            starts.append(x := model.addBinary())
            into[a].append((x, 0))
            cost += (
                leg.cost
                + instance.port[tank.port].fee
                + prices[f.first[v, k, t]]
                + prices[f.begin[v, k, t]]
            ) * x
        out[a].append((x := model.addBinary(), 0))
        cost += (prices[f.last[v, k, t]] + prices[f.end[v, k, t]]) * x
        for j, u in nodes:
            other = instance.tanks[j]
            leg = instance.leg(vessel, tank.port, other.port)
            if u - t >= (days := leg.days if leg else 1) and tank.supplies >= other.supplies:
                x, cargo = model.addBinary(), model.addVariable()
                model.addConstr(cargo <= min(limits.stay[v, k], limits.stay[v, j]) * x)
                out[a].append((x, cargo))
                into[j, u].append((x, cargo))
                cost += vessel.demurrage * (u - t - days) * x
                if leg:
                    charges = (
                        prices[f.end[v, k, t]]
                        + prices[f.leg[v, k, j, t]]
                        + prices[f.begin[v, j, u]]
                    )
                    cost += (leg.cost + instance.port[other.port].fee + charges) * x
    model.addConstr(sum(starts) <= 1)
    for k, t in nodes:
        work, quantity, sign = (
            sum(x for x, _ in out[k, t]),
            model.addVariable(),
            1 if instance.tanks[k].supplies else -1,
        )
        model.addConstr(work - sum(x for x, _ in into[k, t]) == 0)
        model.addConstr(
            sign * quantity + sum(c for _, c in into[k, t]) - sum(c for _, c in out[k, t]) == 0
        )
        model.addConstr(quantity >= limits.least[v, k] * work)
        model.addConstr(quantity <= limits.most[v, k, t] * work)
        cost += prices[f.work[v, k, t]] * work + prices[f.quantity[v, k, t]] * quantity
    model.minimize(cost)
    return model.getObjectiveValue()


@pytest.mark.parametrize("seed", range(6))
def test_pricing_equals_a_mip_under_random_duals_with_cuts_and_branches(seed):
    tree = Tree(
        Run(mirp.generate("charter", "tiny", seed), iterations=1),
        Families(),
        RULES,
        heuristic=False,
    )
    tree.search()
    master, random = tree.master, np.random.default_rng(seed)
    point = random.random(tree.features.count) / 9
    master.add_rows(tree.separator.violated(point))
    tree.activate(tuple(pair[seed % 2] for pair in candidates(tree.features, point, RULES)))
    assert {branch.rule for branch in tree.active} == set(RULES)
    duals = random.normal(0, 1, master.rows.shape[0]) * np.where(
        np.arange(master.rows.shape[0]) < master.totals, 4, 20
    )
    prices = duals @ master.rows
    for v, pricer in enumerate(master.pricers):
        cost, voyage = next(pricer.cheapest(prices))
        values = tree.features.of_route(*voyage)
        assert cost == pytest.approx(
            pricer.cost(voyage) + prices[list(values)] @ list(values.values())
        )
        assert min(0, cost) == pytest.approx(
            cheapest_by_mip(tree.separator.limits, v, prices), abs=1e-4
        )


def enumerable(seed):
    random = np.random.default_rng(seed)
    roles = ["supply", ["supply", "demand"][seed % 2], "demand"]
    tanks = [
        Tank(
            f"P{k}",
            role,
            tuple(random.integers(3, 5, 5)),
            2 if role == "supply" else 1,
            tuple(random.integers(0, 2, 5)),
            min_quantity=1,
            max_quantity=2,
        )
        for k, role in enumerate(roles)
    ]
    return Instance(
        5, [Port(tank.port, 1) for tank in tanks], tanks,
        [Vessel(f"V{v}", 2 + v, "P0", 1 - v, ends_empty=True, single_voyage=True, end_day=4 - v) for v in range(2)],
        [Leg("P0", "P1", 1, 3), Leg("P1", "P2", 1, 2), Leg("P0", "P2", 2, 4)],
    )  # fmt: skip


def as_point(features, plan):
    point = np.zeros(features.count)
    for v, vessel in enumerate(features.fleets):
        values = features.of_route(v, [call for call in plan.rows if call.vessel == vessel.name])
        point[list(values)] = list(values.values())
    point[features.moved] = point[features.quantity].sum(axis=0).cumsum(axis=1)
    return point


def test_no_cut_removes_a_feasible_plan():
    families, plans = set(), 0
    for seed in range(4):
        instance, random = enumerable(seed), np.random.default_rng(seed)
        features = Features(instance, instance.vessels)
        points = np.array(
            [as_point(features, plan) for plan, _ in feasible_plans(instance, [1, 2])]
        )
        if not len(points):
            continue
        separator = Separator(
            features,
            Families(preprocessing=seed < 3, vessel_capacity=seed % 2 == 0, extra_cuts=seed != 1),
        )
        cuts = [*separator.limits.as_rows(), *separator.limits.boundary_rows()]
        for _ in range(40):
            point = points[random.integers(len(points), size=3)].mean(axis=0)
            shrunk = np.concatenate(
                [
                    x.ravel()
                    for x in (
                        features.work,
                        features.begin,
                        features.end,
                        features.first,
                        features.last,
                        features.leg,
                    )
                ]
            )
            point[shrunk] *= random.uniform(0.1, 0.9)
            cuts += separator.violated(point)
        assert (
            features.matrix(cuts) @ points.T >= np.array([[cut.low] for cut in cuts]) - 1e-7
        ).all()
        families, plans = families | {cut.family for cut in cuts}, plans + len(points)
    assert families == {"preprocessing", "boundary", "port capacity", "vessel capacity", "timing"}
    assert plans > 100


def test_the_slides_example_needs_two_loads():
    tanks = [Tank("A", "supply", 75, 50, 25, max_quantity=75), Tank("B", "demand")]
    instance = Instance(
        6, [Port("A"), Port("B")], tanks, [Vessel("V", 200, "A")], [Leg("A", "B", 1)]
    )
    limits = Separator(Features(instance, instance.vessels), Families(preprocessing=False)).limits
    assert limits.low[0, -1] == 125
    assert max(cut.low for cut in limits.boundary_rows()) == fewest_calls(125, 75) == 2


@pytest.mark.parametrize("size", charter_generator.CLASSES)
@pytest.mark.parametrize("horizon", [None, 60])
def test_classes_are_feasible_and_need_most_of_their_vessels(size, horizon):
    instance, plan = charter_generator.plant(size, np.random.default_rng(1), horizon, size)
    loading = sum(tank.supplies for tank in instance.tanks)
    assert f"{len(instance.vessels)}-{loading}-{len(instance.tanks) - loading}" == size
    assert mirp.check(instance, plan).feasible
    assert charter_generator.fewest_vessels(instance) > len(instance.vessels) / 2


@pytest.mark.parametrize("size", charter_generator.CLASSES)
@pytest.mark.parametrize("horizon", [20, None, 60])
def test_tight_classes_are_feasible_with_small_tanks_and_every_vessel(size, horizon):
    instance, plan = charter_generator.plant(size, np.random.default_rng(1), horizon, size, True)
    assert mirp.check(instance, plan).feasible
    assert all(vessel.must_call for vessel in instance.vessels)
    days = [(t.capacity - t.minimum) / np.median([r for r in t.rate if r]) for t in instance.tanks]
    assert 2 <= np.median(days) <= 4


def test_tight_must_be_true_or_false():
    with pytest.raises(mirp.InputError, match="true or false"):
        mirp.generate("charter", tight="yes")


def test_without_tight_the_instances_are_the_released_ones():
    drawn = [mirp.generate("charter", size, 1) for size in charter_generator.SIZES]
    facts = [
        [(v.capacity, v.start_day, v.end_day, v.demurrage, v.must_call) for v in case.vessels]
        + [
            (
                t.initial,
                t.minimum,
                t.min_quantity,
                t.max_quantity,
                *case.daily(t.rate),
                *case.daily(t.capacity),
            )
            for t in case.tanks
        ]
        + [(leg.days, leg.cost) for leg in case.legs]
        + [(port.fee, port.max_load) for port in case.ports]
        for case in drawn
    ]
    numbers = np.array([x for case in facts for row in case for x in row if x is not None], float)
    assert hashlib.sha256(numbers.tobytes()).hexdigest()[:16] == "b53ae6429fceac8c"
