"""Which compartment takes what. The search decides quantities by product, and this stows them."""

from typing import Any, NamedTuple

import numpy as np

from mirp.search.calls.call_tables import TINY, Tables, whole_lots
from mirp.search.compiled import Floats, inlined, kernel

MOST_STOWAGES_TRIED = 3000


class Deck(NamedTuple):
    """Room in which to follow one vessel's cargo."""

    board: Floats  # [product]
    choice: Any  # [compartment]: the product that it is meant for
    cargo: Floats  # [compartment, product]
    room: Floats
    parts: Floats  # [place in the route, compartment]: what the operation moves


def new_deck(t: Tables, longest: int) -> Deck:
    _, holds, products = t.holds.shape
    cargo, room = np.zeros((2, holds, products))
    return Deck(
        np.zeros(products), np.zeros(holds, np.int64), cargo, room, np.zeros((longest, holds))
    )


@inlined
def _largest(values: Floats) -> float:
    largest = 0.0
    for index in range(len(values)):
        largest = max(largest, values[index])
    return largest


@kernel
def stow(room: Floats, holds: int, need: Floats, choice: Any) -> bool:
    """Gives each compartment a product, in `choice`, so that `need` fits. Leaves `need` as it was."""
    products, depth = len(need), 0
    choice[:] = -1
    for _ in range(MOST_STOWAGES_TRIED):
        missing, wanting, left = 0.0, 0, 0.0
        for product in range(products):
            if need[product] > TINY:
                missing, wanting = missing + need[product], wanting + 1
        if wanting == 0:
            break
        for hold in range(depth, holds):
            left += _largest(room[hold])
        product = 0 if wanting <= holds - depth and missing <= left + TINY else products
        while depth >= 0:
            while product < products and need[product] <= TINY:
                product += 1
            if product < products:
                break
            depth -= 1
            if depth >= 0:
                need[choice[depth]] += room[depth, choice[depth]]
                product, choice[depth] = choice[depth] + 1, -1
        if depth < 0:
            return False
        choice[depth] = product
        need[product] -= room[depth, product]
        depth += 1
    fits = _largest(need) <= TINY
    for hold in range(depth):
        need[choice[hold]] += room[hold, choice[hold]]
    return fits


@inlined
def _choose(t: Tables, v: int, route: Any, first: int, count: int, deck: Deck) -> bool:
    """Finds room, beside what is on board, for all that is loaded before the next discharge."""
    deck.board[:] = 0.0
    for k in range(first, count):
        slot = t.slots[route[k].slot]
        if slot.sign < 0 and route[k].quantity > TINY:
            break
        deck.board[slot.product] += route[k].quantity
    for hold in range(t.vessels[v].holds):
        taken = _largest(deck.cargo[hold]) > TINY
        for product in range(len(deck.board)):
            held = deck.cargo[hold, product]
            free = whole_lots(t, max(0.0, t.holds[v, hold, product] - held))
            deck.room[hold, product] = 0.0 if taken and held <= TINY else free
    return stow(deck.room, t.vessels[v].holds, deck.board, deck.choice)


@inlined
def _load(deck: Deck, holds: int, k: int, product: int, left: float) -> float:
    """Tops up compartments before it begins new ones. Returns what did not fit."""
    for topping_up in (True, False):
        for hold in range(holds):
            if deck.cargo[hold, product] > TINY if topping_up else deck.choice[hold] == product:
                part = min(left, deck.room[hold, product])
                deck.room[hold, product] -= part
                deck.cargo[hold, product] += part
                deck.parts[k, hold] += part
                left -= part
    return left


@inlined
def _discharge(t: Tables, deck: Deck, holds: int, k: int, product: int, left: float) -> float:
    """Takes from the emptiest compartment first, to free it. Returns what was not there."""
    while left > TINY:
        emptiest, least = -1, np.inf
        for hold in range(holds):
            held = whole_lots(t, deck.cargo[hold, product])
            if TINY < held < least:
                emptiest, least = hold, held
        if emptiest < 0:
            break
        part = min(left, least)
        deck.cargo[emptiest, product] -= part
        deck.parts[k, emptiest] += part
        left -= part
    return left


@kernel
def stow_route(t: Tables, v: int, route: Any, count: int, kept: int, deck: Deck) -> bool:
    """Splits each operation after the kept ones over the compartments, in `deck.parts`, if it can."""
    holds, chosen = t.vessels[v].holds, False
    for hold in range(holds):
        for product in range(len(deck.board)):
            deck.cargo[hold, product] = t.stowed[v, hold, product]
    for k in range(kept, count):
        slot, left = t.slots[route[k].slot], route[k].quantity
        deck.parts[k, :] = 0.0
        if left <= TINY:
            continue
        if slot.sign < 0:
            left, chosen = _discharge(t, deck, holds, k, slot.product, left), False
        elif chosen or _choose(t, v, route, k, count, deck):
            left, chosen = _load(deck, holds, k, slot.product, left), True
        if left > TINY:
            return False
    return True
