"""Follows one vessel from call to call: where it is, when, and at what cost."""

from itertools import groupby

from mirp.checker.cargo import Cargo
from mirp.checker.verdict import Activity, Verdict
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Outage, Vessel


def check_vessel(instance: Instance, vessel: Vessel, calls: list[Call], verdict: Verdict) -> None:
    if not calls:
        if vessel.must_call and vessel.start_day < instance.horizon:
            verdict.broken("must_call", f"{vessel.name} must call at least once, and never does.")
        if vessel.ends_empty and vessel.cargo > 0 and vessel.start_day < instance.horizon:
            verdict.broken("ends_empty", f"{vessel.name} never discharges its opening cargo.")
        return
    journey = _Journey(instance, vessel, verdict)
    for (day, port), rows in groupby(calls, key=lambda call: (call.day, call.port)):
        journey.call(port, day, list(rows))
    journey.finish(calls[-1].day)


class _Journey:
    def __init__(self, instance: Instance, vessel: Vessel, verdict: Verdict) -> None:
        self.instance, self.vessel, self.verdict = instance, vessel, verdict
        self.cargo = Cargo(instance, vessel, verdict)
        self.outages = instance.outages_of(vessel)
        self.port = vessel.start_port
        self.departure = vessel.start_day  # a leg's days count from here
        self.ready = vessel.start_day  # the first day on which work can begin
        self.has_called = False
        self.just_called = False
        verdict.costs["fees"] += instance.port[self.port].fee
        verdict.costs["hire"] += vessel.hire

    def call(self, port: str, day: int, rows: list[Call]) -> None:
        vessel, terms = self.vessel, self.instance.terms(self.vessel, port)
        who = f"{vessel.name} at {port} on day {day}"
        begin = day - terms.operating_days + 1
        while self.outages and self.outages[0].last_day < begin:
            self._sit_out(self.outages.pop(0))
        if self.outages and self.outages[0].first_day <= day:
            outage = self.outages[0]
            days = f"days {outage.first_day} to {outage.last_day}"
            self.verdict.broken("outage", f"{who}: the vessel is out of service on {days}.")
        if port == self.port and self.just_called and not self.instance.repeat_calls:
            self.verdict.broken("repeat_calls", f"{who}: its last call was at the same port.")
        self._sail(port)
        if begin < self.ready:
            earliest = self.ready + terms.operating_days - 1
            self.verdict.broken(
                "travel_time", f"{who}: it cannot work there before day {earliest}."
            )
        if day > (last_day := self.instance.last_day(vessel)):
            self.verdict.broken("end_day", f"{who}: its time ends on day {last_day}.")
        if not terms.allowed:
            self.verdict.broken("access", f"{who}: the vessel may not call at this port.")
        self._wait(begin)
        self._enter(port, f"on day {day}")
        activity = self.cargo.work(rows, terms)
        if self.cargo.total > terms.max_load + self.cargo.tolerance:
            load = f"{self.cargo.total:g} on board; the limit is {terms.max_load:g}"
            self.verdict.broken("max_load", f"{who} leaves with {load}.")
        self._log(activity, begin, day + 1, port)
        self.verdict.costs["timing"] += self.instance.attempt_cost * day
        self.departure, self.ready = day, day + 1
        self.has_called = self.just_called = True

    def finish(self, last_day: int) -> None:
        instance, vessel = self.instance, self.vessel
        self.verdict.costs["timing"] -= instance.early_finish_reward * (
            instance.horizon - 1 - last_day
        )
        if vessel.lost_day is None:
            self._leave_region()
        if vessel.ends_empty and self.cargo.total > self.cargo.tolerance:
            self.verdict.broken(
                "ends_empty", f"{vessel.name} ends with {self.cargo.total:g} on board."
            )
        if vessel.round_trip and self.port != vessel.start_port:
            if recalls := [outage.first_day for outage in self.outages if not outage.anywhere]:
                self._return(min(recalls), "outage")
            elif vessel.lost_day is None:
                self._return(instance.horizon, "round_trip")
            else:
                self._return_unless_lost(vessel.lost_day)
        for outage in self.outages:
            self._log(
                "outage", outage.first_day, min(outage.last_day + 1, instance.horizon), self.port
            )

    def _sit_out(self, outage: Outage) -> None:
        """A vessel on a round trip spends an outage at its start port; others only stop work."""
        if outage.anywhere or not self.vessel.round_trip:
            self._log("outage", outage.first_day, outage.last_day + 1, self.port)
            return
        if self.port != self.vessel.start_port:
            self._return(outage.first_day, "outage")
        self._wait(outage.first_day)
        self._log("outage", outage.first_day, outage.last_day + 1, self.port)
        self.departure, self.ready = outage.last_day, outage.last_day + 1
        self.just_called = False

    def _return(self, due: int, rule: str) -> None:
        home = self.vessel.start_port
        self._sail(home)
        self._enter(home, "on its return")
        if self.ready > due:
            late = (
                f"is due back at {home} by day {due}, and cannot be there before day {self.ready}"
            )
            self.verdict.broken(rule, f"{self.vessel.name} {late}.")

    def _return_unless_lost(self, lost_day: int) -> None:
        """A lost vessel need not come home, but it pays for a way home that ended before the loss."""
        leg = self.instance.leg(self.vessel, self.port, self.vessel.start_port)
        if leg and self.departure + leg.days <= lost_day:
            self._cross(self.vessel.start_port)

    def _sail(self, port: str) -> None:
        if port == self.port:
            return
        if self.instance.region(port) != self.instance.region(self.port):
            self._leave_region()
        self._cross(port)

    def _cross(self, port: str) -> None:
        leg = self.instance.leg(self.vessel, self.port, port)
        if leg is None:
            self.verdict.broken("leg", f"{self.vessel.name} has no leg from {self.port} to {port}.")
        else:
            self.verdict.costs["sailing"] += leg.cost
            activity = "laden" if self.cargo.total > self.cargo.tolerance else "ballast"
            self._log(activity, self.ready, self.departure + leg.days, port)
            self.ready = self.departure + leg.days
        self.verdict.costs["fees"] += self.instance.port[port].fee
        self.port = port

    def _enter(self, port: str, when: str) -> None:
        arrives = f"{self.vessel.name} reaches {port} {when} with {self.cargo.total:g} on board"
        limit = self.instance.terms(self.vessel, port).max_load
        if self.cargo.total > limit + self.cargo.tolerance:
            self.verdict.broken("max_load", f"{arrives}; the limit is {limit:g}.")
        if self.instance.port[port].arrive_empty and self.cargo.total > self.cargo.tolerance:
            self.verdict.broken("arrive_empty", f"{arrives}; it must be empty.")

    def _leave_region(self) -> None:
        tanks = self.instance.tanks_at[self.port]
        if not self.instance.full_between_regions or not tanks:
            return
        due = self.vessel.capacity if all(tank.supplies for tank in tanks) else 0.0
        if abs(self.cargo.total - due) > self.cargo.tolerance:
            self.verdict.broken(
                "full_between_regions",
                f"{self.vessel.name} leaves the region of {self.port} after day {self.departure} "
                f"with {self.cargo.total:g} on board; it must be {'full' if due else 'empty'}.",
            )

    def _wait(self, until: int) -> None:
        if self.has_called:
            self.verdict.costs["demurrage"] += self.vessel.demurrage * max(0, until - self.ready)
        self._log("waiting", self.ready, until, self.port)

    def _log(self, activity: str, start: int, end: int, port: str) -> None:
        # A leg of one day leaves no whole day at sea, but the network chart needs it.
        if end > start or port != self.port:
            entry = Activity(
                self.vessel.name, activity, start, end, self.port, port, self.cargo.total
            )
            self.verdict._activities.append(entry)
