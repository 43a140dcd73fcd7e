"""What all the annealers share: the budget, the coolings, the threads and the best solutions.

A search adds its own representation and moves. Effort is in seconds or, so that a run can be
repeated exactly, in moves.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, Protocol, Self, TypeVar

from mirp.solvers.run import Run

STAGES = 40
SECONDS_A_MOVE = 5e-7
LONGEST_STAGE_SECONDS = 0.05
MOST_MOVES_A_STAGE = 200_000


def between(first: float, last: float, progress: float) -> float:
    """A temperature or a penalty's weight, which changes by the same factor in each equal step."""
    return float(first * (last / first) ** progress)


class Budget:
    """One thread's clock. With an iteration limit it counts moves, and otherwise seconds."""

    def __init__(self, run: Run, seconds_a_move: float = SECONDS_A_MOVE) -> None:
        """`seconds_a_move` is a guess, which stands until moves have been timed."""
        self.run, self.moves, self.busy = run, 1, seconds_a_move

    @property
    def left(self) -> float:
        if self.run.over:
            return 0.0
        return (
            self.run.remaining if self.run.iterations is None else self.run.iterations - self.moves
        )

    @property
    def now(self) -> float:
        return time.monotonic() if self.run.iterations is None else self.moves

    def of_moves(self, moves: float) -> float:
        """The effort that so many moves take, at the pace so far."""
        return moves * (self.busy / max(1, self.moves) if self.run.iterations is None else 1)

    def charge(self, moves: float) -> None:
        """Counts other work against an iteration limit. The clock counts it by itself."""
        if self.run.iterations is not None:
            self.moves += math.ceil(moves)

    def coolings(self, first_moves: float, growth: float) -> Iterator[float]:
        """The effort of each cooling. Each is longer, and the last takes all that is left."""
        moves = first_moves
        while (left := self.left) > 0:
            effort = self.of_moves(moves)
            yield effort if effort * (1 + growth) < left else left
            moves *= growth

    def spend(self, effort: float, stage: Callable[[float, int], int]) -> None:
        """Calls `stage(progress, rounds)`, which returns its moves, while progress goes from 0 to 1."""
        longest = LONGEST_STAGE_SECONDS if self.run.iterations is None else MOST_MOVES_A_STAGE
        began, progress, rounds = self.now, 0.0, 1
        while True:
            before, clock = self.now, time.monotonic()
            self.moves += stage(progress, rounds)
            self.busy += time.monotonic() - clock
            pace = min(longest, effort / STAGES) / max(self.now - before, 1e-6)
            rounds = max(1, math.floor(rounds * min(pace, 20)))
            progress = (self.now - began) / max(effort, 1e-9)
            if progress >= 1 or self.run.over:
                return


class HasBudget(Protocol):
    budget: Budget


Walker = TypeVar("Walker", bound=HasBudget)
Solution = TypeVar("Solution")
Outcome = TypeVar("Outcome")


class Crew(Generic[Walker]):
    """A walker and a thread for each of a run's workers. At the end it reports their moves."""

    def __init__(self, run: Run, new_walker: Callable[[int], Walker]) -> None:
        self.run, self.walkers = run, [new_walker(worker) for worker in range(run.workers)]
        self.budget = self.walkers[0].budget
        self.threads = ThreadPoolExecutor(run.workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.threads.shutdown()
        self.run.detail(moves=sum(walker.budget.moves for walker in self.walkers))

    def each(self, job: Callable[..., Outcome], *tasks: Iterable[Any]) -> list[Outcome]:
        """All walkers do `job(walker, ...)` at once, each with its own item of every task."""
        return list(self.threads.map(job, self.walkers, *tasks))


class Elite(Generic[Solution]):
    """The cheapest solutions so far, the best first. Two of the same cost count as one."""

    def __init__(self, size: int) -> None:
        self.size, self.members = size, list[tuple[float, Solution]]()

    @property
    def cost(self) -> float:
        return self.members[0][0] if self.members else math.inf

    @property
    def best(self) -> Solution:
        return self.members[0][1]

    def add(self, cost: float, solution: Solution) -> None:
        if not any(math.isclose(cost, known) for known, _ in self.members):
            ranked = sorted([*self.members, (cost, solution)], key=lambda member: member[0])
            self.members = ranked[: self.size]
