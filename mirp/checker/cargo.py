"""Follows what one vessel has on board."""

from collections import defaultdict

from mirp.checker.tolerance import dust, tolerance
from mirp.checker.verdict import Verdict
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Terms, Vessel


class Cargo:
    def __init__(self, instance: Instance, vessel: Vessel, verdict: Verdict) -> None:
        self.instance, self.vessel, self.verdict = instance, vessel, verdict
        self.tolerance = tolerance(instance)
        self.holds = instance.holds(vessel)
        self.stowed = defaultdict(float, instance.opening_cargo(vessel))
        self.total = float(vessel.cargo)
        self.who = ""
        self.has_discharged = False

    def work(self, rows: list[Call], terms: Terms) -> str:
        """Discharges, then loads, and returns the name of the activity."""
        instance, port = self.instance, rows[0].port
        self.who = f"{self.vessel.name} at {port} on day {rows[0].day}"
        loads = [row for row in rows if instance.tanks_used(port, row.product)[0][0].supplies]
        discharges = [row for row in rows if row not in loads]
        arrived_with: dict[str, float] = defaultdict(float)
        for (_, product), quantity in self.stowed.items():
            arrived_with[product] += quantity
        for row in discharges:
            self._move(row, -row.quantity)
        if discharges and terms.boil_off:
            self._move(discharges[0], -terms.boil_off)
        self._check_discharged(port)
        self.has_discharged |= bool(discharges)
        if loads and self.has_discharged and self.vessel.single_voyage:
            self._broken("single_voyage", "loads after it has discharged")
        left_on_board = self.total
        for row in loads:
            self._move(row, row.quantity)
        self._check_quantities(rows, arrived_with, left_on_board)
        self._check_stowage()
        if loads and discharges:
            return "working"
        return "loading" if loads else "discharging"

    def _broken(self, rule: str, problem: str) -> None:
        self.verdict.broken(rule, f"{self.who} {problem}.")

    def _move(self, row: Call, change: float) -> None:
        if row.compartment not in (self.holds or [""]):
            known = ", ".join(self.holds) or "none"
            self._broken("compartment", f"uses compartment {row.compartment!r}; it has {known}")
        key = row.compartment, row.product
        if self.stowed[key] + change < -self.tolerance:
            held = f"{self.stowed[key]:g}" + (f" in {row.compartment}" if row.compartment else "")
            self._broken("on_board", f"gives up {-change:g} of {row.product}, but has only {held}")
        self.stowed[key] = max(0.0, self.stowed[key] + change)
        self.total = sum(self.stowed.values())

    def _check_discharged(self, port: str) -> None:
        for (_, product), kept in self.stowed.items():
            tank = self.instance.tank.get((port, product))
            if tank and tank.full_cargo and not tank.supplies and kept > self.tolerance:
                self._broken("full_cargo", f"keeps {kept:g} of {product}; it must discharge all")

    def _check_quantities(
        self, rows: list[Call], arrived_with: dict[str, float], left_on_board: float
    ) -> None:
        moved: dict[str, float] = defaultdict(float)
        lot = self.instance.lot_size
        for row in rows:
            moved[row.product] += row.quantity
            if lot and abs(row.quantity - lot * round(row.quantity / lot)) > self.tolerance:
                self._broken("lot_size", f"moves {row.quantity:g}, which is no multiple of {lot:g}")
        for product, quantity in moved.items():
            tank = self.instance.tank.get((rows[0].port, product))
            if tank is None:
                continue
            moves = f"moves {quantity:g} of {product}"
            if quantity < tank.min_quantity - self.tolerance:
                self._broken("min_quantity", f"{moves}; the least is {tank.min_quantity:g}")
            if quantity > tank.max_quantity + self.tolerance:
                self._broken("max_quantity", f"{moves}; the most is {tank.max_quantity:g}")
            if tank.full_cargo and tank.supplies:
                full = self.instance.full_load(self.vessel, product)
                if not full:
                    self._broken("full_cargo", f"has no compartment for {product}")
                elif max(left_on_board, abs(quantity - full), self.total - full) > self.tolerance:
                    self._broken("full_cargo", f"{moves}; it must arrive empty and load {full:g}")
            elif tank.full_cargo and min(quantity, arrived_with[product]) <= dust(self.instance):
                self._broken("full_cargo", f"discharges no {product}")

    def _check_stowage(self) -> None:
        if self.total > self.vessel.capacity + self.tolerance:
            self._broken(
                "capacity", f"has {self.total:g} on board, and holds {self.vessel.capacity:g}"
            )
        contents: dict[str, str] = {}
        for (name, product), quantity in self.stowed.items():
            if name not in self.holds or quantity <= self.tolerance:
                continue
            if quantity > self.holds[name][product] + self.tolerance:
                room = f"which holds {self.holds[name][product]:g} of it"
                self._broken("compartment", f"has {quantity:g} of {product} in {name}, {room}")
            if contents.setdefault(name, product) != product:
                self._broken("mixing", f"has both {contents[name]} and {product} in {name}")
