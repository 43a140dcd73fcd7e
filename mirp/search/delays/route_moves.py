"""Random changes to the vessels' routes. Loads and discharges take turns, and each move keeps that so."""

import numpy as np

from mirp.search.compiled import Random, below, inlined
from mirp.search.delays.delay_tables import Routes, Tables

LONGEST_SHIFT, NEAR_DAYS = 4, 8


@inlined
def propose(t: Tables, routes: Routes, random: Random, tickets: int) -> bool:
    """Changes the routes, or spoils them and returns False."""
    v = below(random, len(t.vessels))
    stops, count = routes.stops, routes.counts[v]
    place, kind = below(random, count + 1), below(random, 100)
    if kind < 20 or not t.vessels[v].reroutes:
        if place == count:
            return False
        if kind % 4 == 0:
            _release(routes, v, place)
        elif kind % 4 == 1:
            stops[v, place].hold = 0
        else:
            shift = below(random, 2 * LONGEST_SHIFT + 1) - LONGEST_SHIFT
            stops[v, place].hold = stops[v, place].day + shift
        return True

    w, other = v, place
    if kind < 26:  # the route ends one call sooner, or later
        place = other = max(0, count - kind % 2)
        if not _splice(t, routes, random, tickets, v, place, count - place, 1 - kind % 2):
            return False
    elif kind < 50:  # other ports for a call or a voyage, or a voyage more or less
        removed = 1 if kind < 36 else 2 if kind < 45 else 0
        added = 1 if kind < 36 else 0 if kind < 40 else 2
        if not _splice(t, routes, random, tickets, v, place, removed, added):
            return False
    else:  # two vessels trade a call, a voyage or all the rest, or one hands over a voyage
        w = below(random, len(t.vessels))
        if place == count or not t.vessels[w].reroutes:
            return False
        day = stops[v, place].day + below(random, 2 * NEAR_DAYS + 1) - NEAR_DAYS
        other = (place + t.vessels[v].loads_first + t.vessels[w].loads_first) % 2
        while other + 1 < routes.counts[w] and stops[w, other + 1].day < day:
            other += 2
        other += 2 * (w == v and other == place)
        if other > routes.counts[w]:
            return False
        mine, theirs = count - place, routes.counts[w] - other
        if kind < 80 or w == v:
            mine = theirs = 1 + kind % 2
        elif kind < 85:
            mine, theirs = 2, 0
        if not _trade(routes, v, place, mine, w, other, theirs):
            return False
    if below(random, 2):
        _release(routes, v, place)
        _release(routes, w, other)
    return _relabel(t, routes, v) and _relabel(t, routes, w)


@inlined
def _release(routes: Routes, v: int, place: int) -> None:
    """From this place on, every call is made as soon as it can be."""
    for later in range(place, routes.counts[v]):
        routes.stops[v, later].hold = 0


@inlined
def _resize(routes: Routes, v: int, place: int, removed: int, added: int) -> bool:
    """Makes room for `added` calls in place of `removed` ones."""
    count, shift = routes.counts[v], added - removed
    if place + removed > count or count + shift > routes.stops.shape[1]:
        return False
    for step in range(count - place - removed):
        source = count - 1 - step if shift > 0 else place + removed + step
        routes.stops[v, source + shift] = routes.stops[v, source]
    routes.counts[v] += shift
    return True


@inlined
def _splice(
    t: Tables,
    routes: Routes,
    random: Random,
    tickets: int,
    v: int,
    place: int,
    removed: int,
    added: int,
) -> bool:
    """Puts calls at random ports in place of others."""
    if not _resize(routes, v, place, removed, added):
        return False
    for new in range(place, place + added):
        stop, choices = routes.stops[v, new], 0
        for port in range(len(t.ports)):
            if _may_call(t, routes, v, new, port):
                choices += 1
                if below(random, choices) == 0:
                    stop.port = port
        if not choices:
            return False
        stop.hold = 0
        if not removed:
            stop.ticket = below(random, tickets - 1)
    return True


@inlined
def _trade(routes: Routes, v: int, place: int, mine: int, w: int, other: int, theirs: int) -> bool:
    """Swaps `mine` calls of one vessel for `theirs` of another."""
    if place + mine > routes.counts[v] or other + theirs > routes.counts[w]:
        return False
    if mine < theirs:
        v, place, mine, w, other, theirs = w, other, theirs, v, place, mine
    if not _resize(routes, w, other, theirs, mine):
        return False
    for step in range(mine):
        a, b = routes.stops[v, place + step], routes.stops[w, other + step]
        a.port, b.port = b.port, a.port
        a.hold, b.hold = b.hold, a.hold
        a.ticket, b.ticket = b.ticket, a.ticket
    return _resize(routes, v, place + theirs, mine - theirs, np.int64(0))


@inlined
def _may_call(t: Tables, routes: Routes, v: int, place: int, port: int) -> bool:
    if place == 0:
        return t.legs[v, t.vessels[v].port, port].may_begin != 0
    return t.legs[v, routes.stops[v, place - 1].port, port].may_follow != 0


@inlined
def _relabel(t: Tables, routes: Routes, v: int) -> bool:
    """Gives each call the vessel's full cargo at its port, if it may sail that route."""
    for place in range(routes.counts[v]):
        stop = routes.stops[v, place]
        if not _may_call(t, routes, v, place, np.int64(stop.port)):
            return False
        stop.visit = v * len(t.ports) + stop.port
    return True
