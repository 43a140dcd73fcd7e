"""Rounds of beam searches: first over the whole horizon, then from ever later days of the best list."""

import math
from collections.abc import Iterator

import numpy as np

from mirp.search.engine import SECONDS_A_MOVE, Crew, Elite, between
from mirp.search.lists.beam import Beam, Style
from mirp.search.lists.passes import Walker, polished
from mirp.search.lists.pricing import COARSE, FINE, bytes_needed, moves_a_step
from mirp.search.lists.voyage_lists import Entries, Lists

MOST_BYTES = 400e6  # for the prices of all threads
MOST_FOR_FIRST_FIT, FEWEST_STEPS = 0.45, 200
MOST_FOR_FINE = 0.1  # the share of the effort that a round on the fine grid may take
STEPS_OF_A_ROUND = 350  # the shortest takes as long as so many steps of a fit
GROWTH, LONGEST_ROUND = 1.4, 0.07  # the second of all the effort
AFRESH = 0.5  # the share of the effort in which every beam begins on the first day
SHARE_OF_POLISH = 0.12
LONG_HORIZON = 12  # in round trips
SETTLED = 5  # so many beams from the first day with the same least cost leave little to find


def beam_rounds(
    lists: Lists, crew: Crew[Walker], elite: Elite[Entries], rival: float, effort: float
) -> Iterator[Entries]:
    """Yields each beam's list, which the caller adds to `elite`.

    It stops if prices would take too long, or if the beams from the first day have settled on one
    list, or none of them costs less than `rival`.
    """
    t, budget, run = lists.tables, crew.budget, crew.run

    def effort_of(steps: int, points: int) -> float:
        """Infinity if the prices would take too much memory."""
        if run.workers * bytes_needed(t, points) > MOST_BYTES:
            return math.inf
        moves = steps * moves_a_step(t, points, t.horizon - t.free_from)
        return moves * (1 if run.iterations else SECONDS_A_MOVE)

    points = FINE if effort_of(STEPS_OF_A_ROUND, FINE) < MOST_FOR_FINE * effort else COARSE
    has_choices = t.free_from < t.horizon and (t.voyages["laden_vessel"] < 0).any()
    # A long horizon gives a narrow beam more chances to go wrong, so it needs time for more of them.
    steps = FEWEST_STEPS * max(
        1, round((t.horizon - t.free_from) / max(1, lists.trip_days) / LONG_HORIZON)
    )
    if not has_choices or effort_of(steps, points) >= MOST_FOR_FIRST_FIT * effort:
        return
    began, random = budget.now, np.random.default_rng([run.seed, 1])
    beams = crew.each(
        lambda walker: Beam(lists, walker.budget, points, MOST_FOR_FIRST_FIT * effort)
    )
    shortest = length = effort_of(STEPS_OF_A_ROUND, points)
    styles, afresh = [Style(), *(_any_style(lists, random) for _ in beams[1:])], list[float]()
    while (left := effort - (budget.now - began)) > 0 and not run.over:
        rewinding = (1 - left / effort - AFRESH) / (1 - AFRESH) if afresh else 0
        if rewinding > 0 and _are_spent(afresh, rival, 1e-3 * lists.scale):
            return
        last = max(t.free_from, t.horizon - lists.trip_days)
        day = int(t.free_from + rewinding * (last - t.free_from)) if rewinding > 0 else -1
        head = elite.best[: lists.before(day, lists.problem.start, elite.best, t.horizon)]
        own = left if left < 1.5 * length else length

        def one_round(
            walker: Walker, beam: Beam, style: Style, own: float = own, head: Entries = head
        ) -> Entries:
            entries = beam.search(style, (1 - SHARE_OF_POLISH) * own, head)
            return polished(walker, entries, SHARE_OF_POLISH * own)

        for entries in crew.each(one_round, beams, styles):
            if day < 0:
                afresh.append(lists.cost(entries))
            yield entries
        styles = [_any_style(lists, random) for _ in beams]
        length = max(shortest, min(GROWTH * length, LONGEST_ROUND * effort))
        if effort - (budget.now - began) < shortest / 8:
            return


def _are_spent(costs: list[float], rival: float, noise: float) -> bool:
    alike = min(costs) + noise
    return rival < alike or sum(cost < alike for cost in costs) >= SETTLED


def _any_style(lists: Lists, random: np.random.Generator) -> Style:
    """Few voyages a day can be timed to the day. With many, they get in each other's way."""
    blur, interval = between(0.03, 0.2, random.random()), random.uniform(0.15, 0.4)
    if random.random() < lists.a_day:
        heat, risk = between(0.005, 0.03, random.random()), between(0.04, 0.25, random.random())
        return Style(heat, risk, blur, interval)
    heat = between(0.015, 0.15, random.random())
    return Style(
        heat, 0.0, float(random.choice([blur, 0, 0, 0])), float(random.choice([interval, math.inf]))
    )
