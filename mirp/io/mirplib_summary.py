"""Reads a MIRPLib Group 2 instance from its one-file summary."""

import re
from math import ceil
from pathlib import Path

from mirp.core.errors import InputError, doubt
from mirp.core.instance import Instance
from mirp.core.records import Leg, Port, Tank, Vessel
from mirp.io.mirplib import Fields, faults_located_in, settings, spot_market
from mirp.io.text import read_text

# The cost table leaves this out, although its footnote says otherwise.
BALLAST_DISCOUNT = 0.2


class _Summary:
    """The file's sections by title; a matrix for a class has the title 'section/class'."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, dict[str, tuple[int, list[str]]]] = {}
        section = title = ""
        for number, line in enumerate(read_text(path).splitlines(), start=1):
            words = (
                line.replace(" : ", " ")
                .replace("[", " ")
                .replace("]", " ")
                .replace(",", " ")
                .split()
            )
            if heading := re.match(r"-----\s*(.*?)\s*----", line):
                section = title = heading[1]
            elif len(words) == 1 and words[0].startswith("Vessel_Class_"):
                title = f"{section}/{words[0]}"
            elif words:
                self.sections.setdefault(title, {})[words[0]] = number, words[1:]

    def __getitem__(self, title: str) -> Fields:
        if title not in self.sections:
            raise InputError(
                f"{self.path}: has no section {title!r}. It is truncated, or no MIRPLib summary. "
                "Fetch it again, or give a folder of tables or a workbook."
            )
        return Fields(f"{self.path}, {title}", self.sections[title])


def read_summary(path: Path) -> Instance:
    summary = _Summary(path)
    meta = summary["MetaData"]
    group_1 = "numDischargingPortsInRegion" in meta.rows  # Group 2 spells it numDischarge...
    sizes = (
        []
        if group_1
        else meta.numbers("numLoadingPortsInRegion") + meta.numbers("numDischargePortsInRegion")
    )
    if group_1 or max(sizes) > 1:
        raise InputError(
            f"{path}: is the summary of a Group 1 instance, which lacks the vessels' starting "
            "positions. Give the instance's folder in MIRPLib's data-only format instead."
        )
    loading = meta.whole("numLoadingRegions")
    names = [f"LR{i}r{i}" if i < loading else f"DR{i - loading}r{i}" for i in range(len(sizes))]
    tables = [summary[f"Port Table For Region {index}"] for index in range(len(names))]
    ports = [
        Port(name, berths=table.whole("BerthLimit"), fee=table.number("PortFee"))
        for name, table in zip(names, tables, strict=True)
    ]
    tanks = [
        Tank(
            name,
            "supply" if index < loading else "demand",
            table.number("Capacity"),
            table.number("Inventory"),
            abs(table.number("Rate")),
            full_cargo=True,
            **spot_market(meta, abs(table.number("Rate"))),
        )
        for index, (name, table) in enumerate(zip(names, tables, strict=True))
    ]
    vessels = _vessels(summary, names)
    legs = [
        leg
        for vessel_class in dict.fromkeys(vessel.vessel_class for vessel in vessels)
        for leg in _legs(summary, vessel_class, ports, loading)
    ]
    summary["Intra Regional Arc Costs"]  # shows that the last cost is not cut short
    with faults_located_in(path):
        instance = Instance(
            ports=tuple(ports), tanks=tuple(tanks), vessels=tuple(vessels), legs=tuple(legs),
            name=path.stem, **settings(meta),
        )  # fmt: skip
    _warn_if_rates_vary(path, instance, tables)
    return instance


def _vessels(summary: _Summary, ports: list[str]) -> list[Vessel]:
    table = summary["Vessel Table"]
    count = int(sum(summary["MetaData"].numbers("numTermVesselsInClass")))
    labels = ("Class", "Capacity", "InitInventory", "InitPortIndex", "FirstTimeAvailable")
    columns = zip(*(table.numbers(label, count) for label in labels), strict=False)
    return [
        Vessel(
            f"Vessel_{index}",
            capacity,
            table.pick("InitPortIndex", port, ports),
            int(day),
            f"Vessel_Class_{kind:g}",
            cargo,
            must_call=True,
        )
        for index, (kind, capacity, cargo, port, day) in enumerate(columns)
    ]


def _legs(summary: _Summary, vessel_class: str, ports: list[Port], loading: int) -> list[Leg]:
    times = summary[f"FullTravelTimeMatrixForClass/{vessel_class}"]
    costs = summary[f"FullTravelCostMatrixForClass/{vessel_class}"]
    legs = []
    for i, origin in enumerate(ports):
        days, cost = times.numbers(str(i), len(ports)), costs.numbers(str(i), len(ports))
        for j, destination in enumerate(ports):
            if (i < loading) != (j < loading):
                sailing = (cost[j] - destination.fee) * (1 - BALLAST_DISCOUNT * (j < loading))
                legs.append(
                    Leg(
                        origin.name, destination.name, int(days[j]), round(sailing, 8), vessel_class
                    )
                )
    return legs


def _warn_if_rates_vary(path: Path, instance: Instance, tables: list[Fields]) -> None:
    """The summary prints one rate a port. Its count of visits shows whether that is the whole truth."""
    largest = max((vessel.capacity for vessel in instance.vessels), default=1)
    for tank, table in zip(instance.tanks, tables, strict=True):
        slack = table.number("Capacity") - tank.initial if tank.supplies else tank.initial
        implied = ceil((instance.daily(tank.rate).sum() - slack) / largest)
        if "Min#Visits" in table.rows and implied != table.whole("Min#Visits"):
            message = (
                f"{path}: the rates of this instance vary over time, and the summary does not hold "
                f"them ({tank.port} needs {table.whole('Min#Visits')} visits, but its printed rate "
                f"implies {implied}). It is read with constant rates, which is another problem: do "
                "not compare with published costs. The data-only folder has the true rates."
            )
            doubt(message)
            return
