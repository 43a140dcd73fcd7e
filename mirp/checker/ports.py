"""The rules that vessels share at a port: berths, gaps and windows."""

from collections import Counter, defaultdict
from itertools import pairwise

from mirp.checker.verdict import Verdict
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Port

Visit = tuple[int, str]  # day, vessel


def check_ports(instance: Instance, calls: list[Call], verdict: Verdict) -> None:
    visits: dict[str, set[Visit]] = defaultdict(set)
    for call in calls:
        visits[call.port].add((call.day, call.vessel))
    for port in instance.ports:
        in_order = sorted(visits[port.name])
        _check_berths(instance, port, in_order, verdict)
        _check_gaps(port, in_order, verdict)
        _check_windows(instance, port, in_order, verdict)


def _check_berths(instance: Instance, port: Port, visits: list[Visit], verdict: Verdict) -> None:
    closed = instance.closed_days(port.name)
    working = Counter(
        day - earlier
        for day, vessel in visits
        for earlier in range(instance.terms(instance.vessel[vessel], port.name).operating_days)
    )
    for day, count in sorted(working.items()):
        if day in closed:
            verdict.broken(
                "closure", f"{port.name} has a vessel at work on day {day}, when it is closed."
            )
        if port.berths is not None and count > port.berths:
            message = f"{port.name} has {count} at work on day {day}, and berths for {port.berths}."
            verdict.broken("berths", message)


def _check_gaps(port: Port, visits: list[Visit], verdict: Verdict) -> None:
    for (before, _), (after, vessel) in pairwise(visits):
        if after - before < port.min_gap:
            verdict.broken(
                "min_gap",
                f"{vessel} at {port.name} on day {after} follows a call on day {before}; "
                f"calls must be {port.min_gap} days apart.",
            )


def _check_windows(instance: Instance, port: Port, visits: list[Visit], verdict: Verdict) -> None:
    free = sorted((w.last_day, w.first_day) for w in instance.windows if w.port == port.name)
    if not free:
        return
    # Giving each call the open window that closes first serves as many calls as possible.
    for day, vessel in visits:
        window = next((w for w in free if w[1] <= day <= w[0]), None)
        if window:
            free.remove(window)
        elif instance.window_penalty is None:
            verdict.broken("window", f"{vessel} at {port.name} on day {day} has no unused window.")
        else:
            verdict.costs["windows"] += instance.window_penalty
