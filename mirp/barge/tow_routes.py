"""How a tow's visits become one route. Sections 4.3 and 4.4 of the paper."""

from collections.abc import Iterator
from typing import Any

from mirp.barge.tow_visits import Tow, Visit, Way
from mirp.core.fleet_facts import Move, passage
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_stocks import total


def order_visits(model: NamedModel, tow: Tow) -> None:
    """A tow's visits to a port are used in order. (5), (7)"""
    for visit in tow.visits:
        if visit.previous:
            model.rule("order", visit.label)
            model.add_implication(visit.present, visit.previous.present)
            soonest = visit.previous.day + visit.first - visit.previous.first
            model.add(visit.day >= soonest).only_enforce_if(visit.present)


def sequence(model: NamedModel, tow: Tow) -> list[Any]:
    """The visits form one path from the tow's position, with time to sail. Returns its costs."""
    unused = model.new_bool_var(f"unused[{tow.name}]")
    circuit, costs = [(0, 0, unused)], []
    if not tow.has_called:
        costs.append((tow.vessel.hire + tow.instance.port[tow.port].fee) * (1 - unused))
    node = {visit: number for number, visit in enumerate(tow.visits, start=1)}
    for visit, i in node.items():
        circuit += [(i, i, ~visit.present), (i, 0, model.new_bool_var(f"last[{visit.label}]"))]
        model.rule("travel", visit.label)
        model.add_implication(unused, ~visit.present)
        if way := _way_from_the_start(tow, visit):
            circuit.append((0, i, arc := _go_first(model, tow, visit, way[0])))
            costs.append(way[1] * arc)
        for after, days, cost in _successors(tow, visit):
            circuit.append((i, node[after], arc := _go_next(model, tow, visit, after, days)))
            costs.append(cost * arc)
            if tow.sequencing:
                deliver_next(model, tow, visit, after, arc)
    model.rule("route", tow.name)
    model.add_circuit(circuit)
    return costs


def deliver_next(model: NamedModel, tow: Tow, visit: Visit, after: Visit, arc: Any) -> None:
    """A tow that leaves with cargo goes to a port that takes some of it. (9)-(12)"""
    taken = {tank.product for tank in tow.instance.tanks_at[after.port] if not tank.supplies}
    wanted = [flag for (_, product), flag in visit.keeps.items() if product in taken]
    unwanted = [flag for (_, product), flag in visit.keeps.items() if product not in taken]
    if not wanted and unwanted:
        model.add_bool_and([~flag for flag in unwanted]).only_enforce_if(arc)
    for flag in unwanted if wanted else ():
        model.add_bool_or([~arc, ~flag, *wanted])


def guide_relaxation(model: NamedModel, tow: Tow) -> None:
    """Redundant: linear forms of what the arcs enforce, of which the solver's LP would know nothing."""
    model.rule("redundant", tow.name)
    model.add(_days_sailed(tow) <= max(0, tow.instance.last_day(tow.vessel) - tow.left))
    on_board = {
        k: [q for (_, held), q in tow.cargo.items() if held == k] for k in tow.instance.products
    }
    for visit in tow.visits:
        delays = [(way.soonest - visit.first) * way.arc for way in visit.ways_in]
        model.add(visit.day >= visit.first + total(delays))
        for product, move in tow.moves[visit.port].items():
            quantity = visit.quantities[product]
            on_board[product].append(move.sign * quantity)
            if move.sign < 0:
                bringing = [way.arc for way in visit.ways_in if product in way.products]
                model.add(quantity <= move.most * total(bringing))
    for changes in on_board.values():
        model.add(total(changes) >= 0)
    model.add(total([q for changes in on_board.values() for q in changes]) <= tow.capacity)


def finishing_day(model: NamedModel, tow: Tow) -> Any:
    """No earlier than the tow's last call."""
    finish = model.new_int_var(tow.left, max(tow.left, tow.instance.horizon), f"finish[{tow.name}]")
    model.add(finish >= tow.left + _days_sailed(tow))
    for visit in tow.visits:
        model.add(finish >= visit.day).only_enforce_if(visit.present)
    return finish


def _days_sailed(tow: Tow) -> Any:
    return total([way.days * way.arc for visit in tow.visits for way in visit.ways_in])


def _way_from_the_start(tow: Tow, visit: Visit) -> tuple[int, float] | None:
    if visit.previous:
        return None
    if visit.port != tow.port:
        return passage(tow.instance, tow.vessel, tow.port, visit.port)
    return (tow.ready - tow.left, 0.0) if tow.instance.repeat_calls or not tow.has_called else None


def _successors(tow: Tow, visit: Visit) -> Iterator[tuple[Visit, int, float]]:
    """The visits that can come next, with the days and the cost of getting there."""
    ways = {
        port: passage(tow.instance, tow.vessel, visit.port, port)
        for port in tow.moves
        if port != visit.port
    }
    # With sequencing, a tow never calls twice in a row at one port. (6), (8)
    ways[visit.port] = (1, 0.0) if tow.repeats else None
    ways = {port: way for port, way in ways.items() if not _is_stuck(tow, visit.port, port)}
    for after in tow.visits:
        way = ways.get(after.port)
        if way and visit.first + way[0] <= after.last and _is_in_order(tow, visit, after):
            yield after, *way


def _is_in_order(tow: Tow, visit: Visit, after: Visit) -> bool:
    """The tow's earlier visit to the next port must fit in before this one."""
    if visit.port == after.port:
        return after.previous is visit if after.window is None else after is not visit
    earlier = after.previous
    return not earlier or earlier.first + tow.days[after.port, visit.port] <= visit.last


def _is_stuck(tow: Tow, origin: str, port: str) -> bool:
    """Whether the tow leaves `origin` with a full load, and then can do nothing at `port`. (9)"""

    def can_work(product: str, load: Move) -> bool:
        room = tow.capacity - load.least
        return any(
            k == product if move.sign < 0 else not move.full and move.least <= room
            for k, move in tow.moves[port].items()
        )

    return all(
        load.full and load.sign > 0 and load.least > 0 and not can_work(product, load)
        for product, load in tow.moves[origin].items()
    )


def _go_first(model: NamedModel, tow: Tow, visit: Visit, days: int) -> Any:
    codes = {
        barge: sum(q + tow.code(k) for (held_in, k), q in tow.cargo.items() if held_in == barge)
        for barge in tow.holds
    }
    arc = _arc(model, f"first[{visit.label}]", visit, tow.left + days, codes)
    soonest = max(tow.left + days, visit.first)
    visit.ways_in.append(Way(arc, soonest - tow.left, soonest, {k for _, k in tow.cargo}))
    return arc


def _go_next(model: NamedModel, tow: Tow, visit: Visit, after: Visit, days: int) -> Any:
    name = f"next[{visit.label}{after.label.removeprefix(tow.name)}]"
    arc = _arc(model, name, after, visit.day + days, visit.leaves)
    soonest, products = max(visit.first + days, after.first), {k for _, k in visit.keeps}
    after.ways_in.append(Way(arc, max(days, after.first - visit.last), soonest, products))
    return arc


def _arc(model: NamedModel, name: str, visit: Visit, earliest: Any, codes: dict[str, Any]) -> Any:
    """Over this arc the visit is no sooner than `earliest`, and the cargo stays on board."""
    arc = model.new_bool_var(name)
    model.add(visit.day >= earliest).only_enforce_if(arc)
    for barge, code in codes.items():
        model.add(visit.arrives[barge] == code).only_enforce_if(arc)
    return arc
