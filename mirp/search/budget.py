"""Effort in seconds or, so that a run can be repeated exactly, in moves."""

import math
import time
from collections.abc import Callable

from mirp.solvers.run import Run

STAGES = 40
LONGEST_STAGE_SECONDS = 0.05
MOST_MOVES_A_STAGE = 200_000


class Budget:
    """One thread's clock. With an iteration limit it counts moves, and otherwise seconds."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.moves = 0
        self.busy = 0.0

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
