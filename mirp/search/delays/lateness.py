"""How late vessels are: a Poisson number of days on the way to each call."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance

Given = Mapping[Any, float] | Iterable[str] | None


@dataclass(frozen=True)
class Lateness:
    """`share` of a leg's days, or that leg's own share, plus the days of the port that is reached."""

    share: float
    legs: Mapping[tuple[str, str], float] = field(default_factory=dict)
    ports: Mapping[str, float] = field(default_factory=dict)

    def mean_days(self, origin: str, port: str, days: int) -> float:
        share = self.legs.get((origin, port), self.legs.get((port, origin), self.share))
        return share * days + self.ports.get(port, 0.0)


def lateness_of(instance: Instance, delay: float, legs: Given, ports: Given) -> Lateness:
    """Checks what the user gave: mappings, or texts such as `A to B=0.3` and `B=2`."""
    pairs = {(leg.origin, leg.destination) for leg in instance.legs}
    pairs |= {(b, a) for a, b in pairs}
    known_legs = {f"{a} to {b}": (a, b) for a, b in sorted(pairs)}
    return Lateness(
        _amount("The delay", delay),
        dict(_entries("leg", legs, known_legs)),
        dict(_entries("port", ports, {port: port for port in instance.port})),
    )


def _entries(kind: str, given: Given, known: Mapping[str, Any]) -> Iterator[tuple[Any, float]]:
    if not isinstance(given, Mapping):
        texts = [given] if isinstance(given, str) else list(given or ())
        for text in texts:
            if "=" not in text:
                form = "PORT=DAYS" if kind == "port" else "PORT to PORT=SHARE"
                raise InputError(f"The {kind} delay {text!r} has no value. Write it as {form}.")
        given = dict(text.rsplit("=", 1) for text in texts)
    for key, value in given.items():
        name = " to ".join(key) if isinstance(key, tuple) else str(key).strip()
        if name not in known:
            raise InputError(f"A {kind} delay names an {unknown(kind, name, known)}")
        yield known[name], _amount(f"The delay of the {kind} {name}", value)


def _amount(what: str, value: Any) -> float:
    try:
        if 0 <= (number := float(value)) < math.inf:
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is {value!r}. Give a number of 0 or more.")
