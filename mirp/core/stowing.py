"""Splits a call's quantities over compartments, for methods that decide quantities by product."""

from collections.abc import Iterator

from mirp.core.plan import Call


class Holds:
    """What each compartment has on board. A vessel with no compartments has one with no name."""

    def __init__(self, cargo: dict[tuple[str, str], float] | None = None) -> None:
        self.cargo = dict(cargo or {})

    def load(self, call: Call, room: dict[str, float]) -> Iterator[Call]:
        """`room` has the capacity of each compartment that is meant for this product."""
        left = call.quantity
        for name, capacity in room.items():
            key = name, call.product
            if (part := min(left, capacity - self.cargo.get(key, 0.0))) > 1e-9:
                self.cargo[key], left = self.cargo.get(key, 0.0) + part, left - part
                yield call._replace(quantity=round(part, 9), compartment=name)

    def discharge(self, call: Call) -> Iterator[Call]:
        left = call.quantity
        for (name, product), held in self.cargo.items():
            if product == call.product and (part := min(left, held)) > 1e-9:
                self.cargo[name, product], left = held - part, left - part
                yield call._replace(quantity=round(part, 9), compartment=name)
