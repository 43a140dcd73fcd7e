"""Any instance as arrays for the search over calls."""

from collections.abc import Mapping
from itertools import pairwise
from math import ceil, floor, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.core.fleet_facts import is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.pressure import closing_span, most_lost, pressure_of
from mirp.core.records import Vessel
from mirp.search.calls.order_tables import order_tables
from mirp.search.compiled import inlined, record
from mirp.solvers.run import Reference
from mirp.solvers.scaling import quantity_step

NO_LEG = 1 << 20
TINY = 1e-6
SMALLEST_DISCHARGE = 1e-4  # of a full cargo, which must be more than nothing
# Of an operation: the least worth trying, the most, and the least allowed, which may be 0.
LEAST, MOST, FLOOR = range(3)
ANY, FULL, EMPTY = range(3)
HARD, LOST, BACKLOG = range(3)


OPERATION = record("quantity", "slot day")
SLOT = record("", "port product sign full first_use end_use first_peer end_peer")
USE = record("share", "tank")
PORT = record("", "gap region leaves first_window end_window first_slot end_slot")
TANK = record(
    "contract contract_penalty closing_span closing_penalty",
    "breach binds limits_losses hard_closing for_orders first_tier end_tier",
)
TANK_DAY = record("inflow span price most_lost may_lose", "")
# A tank's pressure, and its sums so far. `rushed` counts days that lose more than a day may.
LEVEL = record("pressure lost cost too_little too_much", "rushed")
TERMS = record("entering leaving boil_off", "days not_before")
VESSEL = record(
    "capacity cargo entry_cost demurrage",
    "kind port first_day last_day product obliged ends_empty round_trip single_voyage "
    "first_outage end_outage holds lost_day first_old end_old",
)


class Tables(NamedTuple):
    """A slot is a product that can be moved at a port. Its peers move it the same way elsewhere."""

    vessels: NDArray[Any]
    ports: NDArray[Any]
    slots: NDArray[Any]
    uses: NDArray[Any]  # of tanks, by slots
    peers: NDArray[np.int32]
    some_slot: NDArray[np.int32]  # [product, 0 to discharge or 1 to load], or -1
    tanks: NDArray[Any]
    tank_days: NDArray[Any]
    orders: NDArray[Any]
    tiers: NDArray[Any]
    members: NDArray[np.int32]
    revenue: NDArray[np.float64]  # [slot, day]
    terms: NDArray[Any]  # [vessel, port]
    limits: NDArray[np.float64]  # [vessel, slot, LEAST and so on]
    holds: NDArray[np.float64]  # [vessel, compartment, product]
    stowed: NDArray[np.float64]  # likewise: what is on board after the kept calls
    leg_days: NDArray[np.int32]  # [kind, from, to]
    leg_cost: NDArray[np.float64]
    berths: NDArray[np.int32]  # [port, day]
    next_open: NDArray[np.int32]
    windows: NDArray[np.int32]  # first and last day, by port and then by last day
    outages: NDArray[np.int32]  # first and last day, and whether it is spent at the start port
    old_calls: NDArray[np.int32]  # of the reference plan: day and port, by vessel and then by day
    change_price: float
    last_priced_day: int
    sales: float  # the revenue of all orders. What they lack of it is a cost
    horizon: int
    step: float
    lot: float
    repeat_calls: bool
    attempt_cost: float
    finish_reward: float
    window_penalty: float  # negative where windows are hard


@inlined
def whole_lots(t: Tables, quantity: float) -> float:
    return t.lot * floor(quantity / t.lot + 1e-9) if t.lot else quantity


def slots_of(instance: Instance) -> list[tuple[str, str]]:
    return [(p, k) for p in instance.port for k in instance.products if instance.tanks_used(p, k)]


def compile_tables(
    instance: Instance,
    kept: Plan,
    not_before: Mapping[tuple[str, str], int],
    reference: Reference | None,
) -> Tables:
    ports, step = list(instance.port), quantity_step(instance)
    slots = slots_of(instance)
    kinds = {vessel.vessel_class: vessel for vessel in instance.vessels}
    ways = [
        [[passage(instance, v, a, b) or (NO_LEG, 0) for b in ports] for a in ports]
        for v in kinds.values()
    ]
    vessels, outages, holds = _vessels(instance, list(kinds))
    old_calls, vessels["first_old"], vessels["end_old"] = _old_calls(instance, reference)
    terms = np.zeros((len(vessels), len(ports)), TERMS)
    limits = [[_limits(instance, v, *slot, step) for slot in slots] for v in instance.vessels]
    for v, vessel in enumerate(instance.vessels):
        for p, port in enumerate(instance.ports):
            own = instance.terms(vessel, port.name)
            terms[v, p] = (
                0 if port.arrive_empty else own.max_load,
                own.max_load,
                own.boil_off,
                own.operating_days,
                min(not_before.get((vessel.name, port.name), 0), instance.horizon),
            )
    port_rows, berths, next_open, windows = _ports(instance, slots)
    orders, tiers, members, first_tiers = order_tables(instance, slots)
    return Tables(
        vessels,
        port_rows,
        *_slots(instance, slots),
        *_tanks(instance, first_tiers),
        orders,
        tiers,
        members,
        np.array([_revenue(instance, *slot) for slot in slots], float),
        terms,
        np.array(limits, float),
        holds,
        _stowed(instance, kept, holds.shape),
        np.array(ways)[..., 0].astype(np.int32),
        np.array(ways, float)[..., 1].copy(),
        berths,
        next_open,
        windows,
        outages,
        old_calls,
        float(reference.price if reference else 0),
        int(min(reference.last_day if reference else inf, instance.horizon)),
        float(sum(order.revenue * order.quantity for order in instance.orders)),
        instance.horizon,
        float(step),
        float(instance.lot_size),
        instance.repeat_calls,
        float(instance.attempt_cost),
        float(instance.early_finish_reward),
        float(-1 if instance.window_penalty is None else instance.window_penalty),
    )


def _limits(
    instance: Instance, vessel: Vessel, port: str, product: str, step: float
) -> tuple[float, float, float]:
    """What an operation may add to the cargo or, with boil-off, take from it."""
    terms, lot = instance.terms(vessel, port), instance.lot_size
    if not terms.allowed:
        return step, 0.0, step
    room = instance.full_load(vessel, product)
    least, most, boil_off = 0.0, min(room, terms.max_load), 0.0
    if tank := instance.tank.get((port, product)):
        boil_off = 0.0 if tank.supplies else terms.boil_off
        least, most = tank.min_quantity, min(most - boil_off, tank.max_quantity)
        if tank.full_cargo:
            least = max(least, room if tank.supplies else SMALLEST_DISCHARGE)
    if lot:
        least, most = lot * ceil(least / lot - 1e-9), lot * floor(most / lot + 1e-9)
    return max(step, least + boil_off), most + boil_off, least + boil_off


def _revenue(instance: Instance, port: str, product: str) -> Any:
    used = instance.tanks_used(port, product)
    return sum(share * instance.daily(tank.revenue) for tank, share in used)


def _old_calls(instance: Instance, reference: Reference | None) -> tuple[Any, Any, Any]:
    """The calls, and where each vessel's begin and end. Those that it cannot name cost all plans alike."""
    vessels = {name: v for v, name in enumerate(instance.vessel)}
    ports = {name: p for p, name in enumerate(instance.port)}
    calls = sorted(
        (vessels[vessel], day, ports[port])
        for vessel, port, day in (reference.calls if reference else ())
        if vessel in vessels and port in ports
    )
    rows = np.array(calls, np.int32).reshape(-1, 3)
    starts = np.searchsorted(rows[:, 0], np.arange(len(vessels) + 1))
    return rows[:, 1:].copy(), starts[:-1], starts[1:]


def _stowed(instance: Instance, kept: Plan, shape: tuple[int, ...]) -> Any:
    stowed = np.zeros(shape)
    for v, vessel in enumerate(instance.vessels):
        if holds := list(instance.holds(vessel)):
            changes = list(instance.opening_cargo(vessel).items())
            for call in (call for call in kept.rows if call.vessel == vessel.name):
                sign = 1 if instance.tanks_used(call.port, call.product)[0][0].supplies else -1
                changes.append(((call.compartment, call.product), sign * call.quantity))
            for (hold, product), change in changes:
                stowed[v, holds.index(hold), instance.products.index(product)] += change
    return stowed


def _vessels(instance: Instance, kinds: list[str]) -> tuple[Any, Any, Any]:
    rows, outages = [], list[tuple[int, int, bool]]()
    holds = [list(instance.holds(vessel).values()) for vessel in instance.vessels]
    room = np.zeros((len(holds), max(map(len, holds)), len(instance.products)))
    for v, vessel in enumerate(instance.vessels):
        first = len(outages)
        outages += [
            (o.first_day, o.last_day, vessel.round_trip and not o.anywhere)
            for o in instance.outages_of(vessel)
        ]
        for c, hold in enumerate(holds[v]):
            room[v, c] = [hold[product] for product in instance.products]
        rows.append(
            (
                vessel.capacity,
                vessel.cargo,
                vessel.hire + instance.port[vessel.start_port].fee,
                vessel.demurrage,
                kinds.index(vessel.vessel_class),
                list(instance.port).index(vessel.start_port),
                vessel.start_day,
                instance.last_day(vessel),
                instance.products.index(vessel.cargo_product or instance.products[0]),
                is_obliged(instance, vessel),
                vessel.ends_empty,
                vessel.round_trip,
                vessel.single_voyage,
                first,
                len(outages),
                len(holds[v]),
                -1 if vessel.lost_day is None else vessel.lost_day,
                0,
                0,
            )
        )
    if lot := instance.lot_size:
        room = lot * np.floor(room / lot + 1e-9)
    return np.array(rows, VESSEL), np.array(outages, np.int32).reshape(-1, 3), room


def _ports(instance: Instance, slots: list[tuple[str, str]]) -> tuple[Any, Any, Any, Any]:
    rows, windows = [], list[tuple[int, int]]()
    regions = [instance.region(port) for port in instance.port]
    days = np.arange(instance.horizon)
    berths, next_open = np.zeros((2, len(regions), len(days)), np.int32)
    first_slot = 0
    for p, port in enumerate(instance.ports):
        own = sorted(
            ((w.first_day, w.last_day) for w in instance.windows if w.port == port.name),
            key=lambda w: w[1],
        )
        berths[p] = NO_LEG if port.berths is None else port.berths
        berths[p, list(instance.closed_days(port.name))] = 0
        usable = berths[p] > 0
        if own and instance.window_penalty is None:
            usable &= np.any([(first <= days) & (days <= last) for first, last in own], axis=0)
        next_open[p] = np.minimum.accumulate(np.where(usable, days, NO_LEG)[::-1])[::-1]
        tanks = instance.tanks_at[port.name]
        leaves = (
            ANY
            if not (instance.full_between_regions and tanks)
            else FULL
            if all(t.supplies for t in tanks)
            else EMPTY
        )
        end_slot = first_slot + sum(at == port.name for at, _ in slots)
        rows.append(
            (
                port.min_gap,
                regions.index(regions[p]),
                leaves,
                len(windows),
                len(windows) + len(own),
                first_slot,
                end_slot,
            )
        )
        windows, first_slot = windows + own, end_slot
    return np.array(rows, PORT), berths, next_open, np.array(windows, np.int32).reshape(-1, 2)


def _slots(instance: Instance, slots: list[tuple[str, str]]) -> tuple[Any, Any, Any, Any]:
    tanks = list(instance.tank)
    kinds = [
        (instance.products.index(k), int(instance.tanks_used(p, k)[0][0].supplies))
        for p, k in slots
    ]
    peers = sorted(range(len(slots)), key=kinds.__getitem__)
    some_slot = np.full((len(instance.products), 2), -1, np.int32)
    rows, uses = [], list[tuple[float, int]]()
    for index, ((port, product), (k, loads)) in enumerate(zip(slots, kinds, strict=True)):
        first, peer = len(uses), sorted(kinds).index((k, loads))
        uses += [
            (share, tanks.index((port, tank.product)))
            for tank, share in instance.tanks_used(port, product)
        ]
        full = (port, product) in instance.tank and instance.tank[port, product].full_cargo
        rows.append(
            (
                list(instance.port).index(port),
                k,
                2 * loads - 1,
                full,
                first,
                len(uses),
                peer,
                peer + kinds.count((k, loads)),
            )
        )
        some_slot[k, loads] = index
    return np.array(rows, SLOT), np.array(uses, USE), np.array(peers, np.int32), some_slot


def _tanks(instance: Instance, first_tiers: list[int]) -> tuple[Any, Any]:
    days = np.zeros((len(instance.tanks), instance.horizon), TANK_DAY)
    rows = []
    fleet = sum(vessel.capacity for vessel in instance.vessels) * np.arange(1, instance.horizon + 1)
    for row, tank, tiers in zip(days, instance.tanks, pairwise(first_tiers), strict=True):
        level, row["span"] = pressure_of(instance, tank)
        row["inflow"] = np.diff(level, prepend=0)
        row["price"] = instance.penalties(tank)
        row["most_lost"] = most_lost(instance, tank)
        paced = tank.daily_loss_share < inf
        row["may_lose"] = tank.daily_loss_share * instance.daily(tank.rate) if paced else inf
        owes = tank.contract or tank.closing_stock is not None or tiers[1] > tiers[0]
        free = (level >= fleet).all() and (level <= row["span"]).all() and not owes
        worst = level - row["span"] - np.minimum(0, np.minimum.accumulate(level))
        rows.append(
            (
                tank.contract,
                tank.contract_penalty,
                closing_span(instance, tank),
                tank.closing_penalty or 0.0,
                ("hard", "lost", "backlog").index(tank.breach),
                not free,
                (worst > row["most_lost"]).any(),
                tank.closing_penalty is None,
                tank.for_orders,
                *tiers,
            )
        )
    return np.array(rows, TANK), days
