"""`rule-of-thumb`: the ship that is free first sails at once to the three ports that run dry first."""

from collections import defaultdict
from math import ceil, inf

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import Pressure
from mirp.core.records import Tank, Vessel
from mirp.refinery.round_trips import home_of
from mirp.refinery.slot_stocks import TankKey, pressures_after
from mirp.solvers.run import Run

PORTS_A_VOYAGE = 3


def solve(instance: Instance, run: Run) -> None:
    run.offer(Plan(), may_break_rules=True)
    run.offer(Plan(serve_lowest_stocks(instance) or ()))


def serve_lowest_stocks(instance: Instance, gives_up: bool = False) -> list[Call] | None:
    """A port for which the ship has nothing is left out. With `gives_up` there is then no plan."""
    free, calls = {vessel: vessel.start_day for vessel in instance.vessels}, list[Call]()
    stocks = _Stocks(instance, pressures_after(instance, []))
    tanks = {v: [t for t in instance.tanks if _can_serve(instance, v, t)] for v in free}
    while free:
        vessel = min(free, key=free.__getitem__)
        needy = sorted((t for t in tanks[vessel] if stocks.lack(t) > 0), key=stocks.runs_dry)
        ports = list(dict.fromkeys(tank.port for tank in needy))[:PORTS_A_VOYAGE]
        while ports and not _timetable(instance, vessel, ports, free[vessel]):
            ports.pop()
        if not ports:
            del free[vessel]
            continue
        while ports and (days := _timetable(instance, vessel, ports, free[vessel])):
            arrival = dict(zip([home_of(instance), *ports], days, strict=False))
            after = _Stocks(instance, stocks.pressures)
            cargo = _stow(after, vessel, [tank for tank in needy if tank.port in ports], arrival)
            served = [port for port in ports if any(call.port == port for call in cargo)]
            if served == ports:
                calls, stocks, free[vessel] = calls + cargo, after, days[-1]
                break
            if gives_up:
                return None
            ports = served
        else:
            free[vessel] += 1
    return calls


class _Stocks:
    def __init__(self, instance: Instance, pressures: dict[TankKey, Pressure]) -> None:
        self.instance, self.pressures = instance, dict(pressures)

    def move(self, port: str, product: str, day: int, quantity: float) -> None:
        for tank, share in self.instance.tanks_used(port, product):
            level, span = self.pressures[port, tank.product]
            level = level - share * quantity * (np.arange(len(level)) >= day)
            self.pressures[port, tank.product] = Pressure(level, span)

    def lack(self, tank: Tank) -> float:
        """What must still be brought by the last day."""
        level, span = self.pressures[tank.port, tank.product]
        return round(float(level[-1] - span[-1]), 6)

    def runs_dry(self, tank: Tank) -> int:
        level, span = self.pressures[tank.port, tank.product]
        return int(np.argmax(level - span > 1e-6))

    def most(self, port: str, product: str, day: int) -> float:
        """What a call can move without passing a limit, then or later."""
        used = self.instance.tanks_used(port, product)
        levels = ((self.pressures[port, tank.product].level, share) for tank, share in used)
        return min(
            (float(level[day:].min() / share) for level, share in levels if share), default=inf
        )


def _can_serve(instance: Instance, vessel: Vessel, tank: Tank) -> bool:
    home, port = home_of(instance), tank.port
    return bool(
        port != home
        and instance.tanks_used(home, tank.product)
        and all(instance.terms(vessel, place).allowed for place in (home, port))
        and instance.leg(vessel, home, port)
        and instance.leg(vessel, port, home)
    )


def _timetable(instance: Instance, vessel: Vessel, ports: list[str], ready: int) -> list[int]:
    """The day of loading, of each call, and of being back. It is empty if the voyage does not fit."""
    home = home_of(instance)
    days = [ready + instance.terms(vessel, home).operating_days - 1]
    for origin, port in zip([home, *ports], [*ports, home], strict=True):
        if (leg := instance.leg(vessel, origin, port)) is None:
            return []
        work = 0 if port == home else instance.terms(vessel, port).operating_days - 1
        days.append(days[-1] + leg.days + work)
    for outage in instance.outages_of(vessel):
        if outage.first_day < days[-1] and ready <= outage.last_day:
            return _timetable(instance, vessel, ports, outage.last_day + 1)
    return days if days[-1] <= instance.horizon and days[-2] <= instance.last_day(vessel) else []


def _stow(
    stocks: _Stocks, vessel: Vessel, tanks: list[Tank], arrival: dict[str, int]
) -> list[Call]:
    """Each compartment serves one tank: first one at each port, then whichever will run dry first."""
    instance = stocks.instance
    home, lot = home_of(instance), instance.lot_size
    left = min(vessel.capacity, *(instance.terms(vessel, port).max_load for port in arrival))
    anything = ("", dict.fromkeys(instance.products, vessel.capacity))
    cargo, brought = defaultdict[Call, float](float), defaultdict[tuple[str, str], float](float)
    for name, hold in list(instance.holds(vessel).items()) or [anything] * len(tanks):
        served = {call.port for call in cargo}
        for tank in sorted(tanks, key=lambda t: (t.port in served, stocks.runs_dry(t))):
            wanted = max(stocks.lack(tank), tank.min_quantity)
            limits = [
                hold[tank.product],
                left,
                tank.max_quantity - brought[tank.port, tank.product],
            ]
            limits += [stocks.most(port, tank.product, arrival[port]) for port in (home, tank.port)]
            quantity = float(min(wanted, *limits))
            if lot:
                quantity = lot * min(ceil(wanted / lot - 1e-9), int(min(limits) / lot + 1e-9))
            if stocks.lack(tank) > 0 and quantity >= max(tank.min_quantity, 1e-6):
                left -= quantity
                brought[tank.port, tank.product] += quantity
                for port in (home, tank.port):
                    cargo[Call(vessel.name, port, arrival[port], 0, tank.product, name)] += quantity
                    stocks.move(port, tank.product, arrival[port], quantity)
                break
    return [call._replace(quantity=quantity) for call, quantity in cargo.items()]
