"""The plan of least expected cost under random delays."""

import contextlib
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.size import is_small
from mirp.search.delays.compiling import compile_delays
from mirp.search.delays.delay_annealing import Annealer
from mirp.search.delays.lateness import Given, Lateness, lateness_of
from mirp.search.delays.sampling import CHOOSING, sample
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import auto, registry
from mirp.solving.front_door import conclude, new_run
from mirp.solving.starting import use_start
from mirp.solving.warm_up import compiling, prepare
from mirp.solving.watching import Progress
from mirp.whatif.cautious import buffered, padded
from mirp.whatif.stress import stress_test

SHARE_OF_CANDIDATES, SHARE_OF_RACE = 0.4, 0.12
RESERVE_DAYS = 1.5
RACERS, STRETCHES = 3, 4
MOVES_A_DELAYED_MOVE = 20  # with an iteration limit; a move under delays takes many replays
MOVES_FOR_A_SMALL_INSTANCE = 100_000
CHOOSING_RUNS, TESTING_RUNS = 1000, 1000


def robust_plan(
    instance: Instance,
    delay: float = 0.1,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    leg_delays: Given = None,
    port_delays: Given = None,
    start: Plan | None = None,
    workers: int | None = None,
    iterations: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """A checked plan whose mean cost under the delays of `stress_test` is as low as could be found.

    Its `cost` is that on paper. Its `objective` is the mean on draws that played no part in finding
    or choosing it. Nothing is proved, unless it is that there is no plan.
    """
    lateness = lateness_of(instance, delay, leg_delays, port_delays)
    run = new_run(instance, time_limit, seed, workers, iterations)
    run.own_objective = True
    search = _Search(run, lateness)
    found = conclude(run, "robust", lambda: search.work(start), {"delay": delay}, progress)
    if found.plan is None:
        return found
    delays = {"leg_delays": leg_delays, "port_delays": port_delays}
    cost = stress_test(instance, found.plan, delay, TESTING_RUNS, seed, **delays).cost
    found.options["leg_delays"] = [f"{a} to {b}={x}" for (a, b), x in lateness.legs.items()]
    found.options["port_delays"] = [f"{port}={days}" for port, days in lateness.ports.items()]
    details = {"objective": cost.mean, "interval": list(cost.interval), "p95": cost.p95}
    return replace(found, details=found.details | details, notes=(str(cost), *found.notes))


class _Search:
    """Solves cautious copies of the instance, and lets the annealer go on from the best of their plans."""

    def __init__(self, run: Run, lateness: Lateness) -> None:
        self.run, self.lateness = run, lateness
        self.candidates: dict[Plan, float] = {}

    def work(self, start: Plan | None) -> None:
        run, instance, lateness = self.run, self.run.instance, self.lateness
        prepare(next(name for name in auto.SEARCHES if not registry.obstacle(name, instance)), run)
        with compiling(run):
            compile_delays(instance)
        nearly = padded(instance, lateness, 1, up=False)
        copies = {
            "padded": padded(instance, lateness, 1),
            "padded twice": padded(instance, lateness, 2),
            "buffered": buffered(instance, RESERVE_DAYS),
            "padded and buffered": buffered(nearly, RESERVE_DAYS),
            "padded and buffered twice": buffered(nearly, 2 * RESERVE_DAYS),
        }
        seconds = SHARE_OF_CANDIDATES * run.remaining / (1 + len(copies))
        if not self.solve_plainly(start, seconds):
            return
        for name, copy in copies.items():
            self.consider(_solved(self.part(copy, seconds)), name)
        if instance.vessels and not run.over:
            self.anneal()

    def part(self, instance: Instance, seconds: float) -> Run:
        part = self.run.apart(instance, seconds)
        part.own_objective = False
        return part

    def solve_plainly(self, start: Plan | None, seconds: float) -> bool:
        """The cheapest plan on paper. Until there is one, no time goes to anything else."""
        run, plain = self.run, self.part(self.run.instance, math.inf)
        plain.scaling = run.scaling
        if start is not None:
            use_start(plain, start)
            self.consider(plain.plan, "start")
        notes = list(plain.best.notes)
        while _solved(plain.within(seconds)) is None and not (plain.over or run.iterations):
            seconds *= 3
        self.consider(plain.plan, "plain")
        for note in notes if plain.plan else plain.best.notes:
            run.note(note)
        if plain.plan is None and plain.proved:
            run.prove(math.inf)
        return plain.plan is not None

    def consider(self, plan: Plan | None, name: str = "") -> float:
        """Offers a plan at its mean cost on draws that no search sees. A named one is a candidate."""
        run = self.run
        if plan is None:
            return math.inf
        costs = sample(run.instance, plan, self.lateness, CHOOSING_RUNS, run.seed, CHOOSING).costs
        mean = run.offer(plan, may_break_rules=True, objective=float(costs.mean()))
        if name and mean < math.inf:
            self.candidates[plan] = mean
            known = run.best.details.get("candidates", {})
            run.detail(candidates=known | {name: run.in_currency(mean)})
        return mean

    def anneal(self) -> None:
        """A short search from each of the best candidates, and a long one from the winner."""
        run = self.run.within(math.inf)
        run.iterations = run.iterations and math.ceil(run.iterations / MOVES_A_DELAYED_MOVE)
        if is_small(run.instance):
            run.iterations = run.iterations or MOVES_FOR_A_SMALL_INSTANCE
        racers = sorted(self.candidates, key=self.candidates.__getitem__)[:RACERS]
        share = SHARE_OF_RACE / (1 - SHARE_OF_CANDIDATES)
        effort = share * (run.iterations or run.remaining) / math.ceil(len(racers) / run.workers)
        with ThreadPoolExecutor(run.workers) as threads:
            annealers = [Annealer(run, plan, self.lateness, n) for n, plan in enumerate(racers)]
            list(threads.map(lambda annealer: annealer.cool(effort, 0.5, 1), annealers))
            winner = min((annealer.plan for annealer in annealers), key=self.consider)
            streams = range(RACERS, RACERS + run.workers)
            annealers = [Annealer(run, winner, self.lateness, stream) for stream in streams]
            for stretch in range(STRETCHES):
                effort = annealers[0].budget.left / (STRETCHES - stretch)
                way = stretch / STRETCHES, (stretch + 1) / STRETCHES
                for job in [threads.submit(a.cool, effort, *way) for a in annealers]:
                    job.result()
                for annealer in annealers:
                    self.consider(annealer.plan)


def _solved(part: Run) -> Plan | None:
    if not part.over:
        with contextlib.suppress(OutOfTime):
            auto.solve(part.instance, part, bound=False)
    return part.plan
