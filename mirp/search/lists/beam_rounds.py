"""Rounds of beam searches: first over the whole horizon, then from ever later days of the best list."""

import math
from collections.abc import Iterator

import numpy as np

from mirp.search.engine import Crew, Elite, between
from mirp.search.lists.beam import Beam, Style
from mirp.search.lists.passes import Walker, polished
from mirp.search.lists.pricing import bytes_needed, moves_a_step
from mirp.search.lists.voyage_lists import Entries, Lists

SECONDS_A_MOVE = 5e-7
MOST_BYTES = 400e6  # for the prices of all threads
MOST_FOR_FIRST_FIT, FEWEST_STEPS = 0.45, 80
STEPS_OF_A_ROUND = 350  # the shortest takes as long as so many steps of a fit
GROWTH, LONGEST_ROUND = 1.4, 0.07  # the second of all the effort
AFRESH = 0.35  # the share of the effort in which every beam begins on the first day
SHARE_OF_POLISH = 0.12


def beam_rounds(
    lists: Lists, crew: Crew[Walker], elite: Elite[Entries], rival: float, effort: float
) -> Iterator[Entries]:
    """Yields each beam's list, which the caller adds to `elite`.

    It gives up if prices would take too long, or if no beam from the first day costs less than `rival`.
    """
    t, budget, run = lists.tables, crew.budget, crew.run
    step = moves_a_step(t, t.horizon - t.free_from) * (1 if run.iterations else SECONDS_A_MOVE)
    has_choices = t.free_from < t.horizon and (t.voyages["laden_vessel"] < 0).any()
    is_affordable = FEWEST_STEPS * step < MOST_FOR_FIRST_FIT * effort
    if not (has_choices and is_affordable and run.workers * bytes_needed(t) < MOST_BYTES):
        return
    began, random = budget.now, np.random.default_rng([run.seed, 1])
    beams = crew.each(lambda walker: Beam(lists, walker.budget, MOST_FOR_FIRST_FIT * effort))
    shortest = length = step * STEPS_OF_A_ROUND
    styles, least = [Style(), *(_any_style(lists, random) for _ in beams[1:])], math.inf
    while (left := effort - (budget.now - began)) > 0 and not run.over:
        rewinding = (1 - left / effort - AFRESH) / (1 - AFRESH) if least < math.inf else 0
        if rewinding > 0 and (least > rival or math.isclose(least, rival)):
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
            least = min(least, lists.cost(entries))
            yield entries
        styles = [_any_style(lists, random) for _ in beams]
        length = max(shortest, min(GROWTH * length, LONGEST_ROUND * effort))
        if effort - (budget.now - began) < shortest / 8:
            return


def _any_style(lists: Lists, random: np.random.Generator) -> Style:
    """Few voyages a day can be timed to the day. With many, they get in each other's way."""
    is_bold = random.random() > lists.a_day
    return Style(
        heat=between(0.005, 0.05, random.random()),
        risk=0.0 if is_bold else between(0.04, 0.25, random.random()),
        blur=0.0 if is_bold and random.random() < 0.5 else between(0.03, 0.2, random.random()),
        interval=math.inf if is_bold and random.random() < 0.5 else random.uniform(0.15, 0.4),
    )
