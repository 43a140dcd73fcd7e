"""Reads a MIRPLib instance of either group from its data-only folder."""

from itertools import permutations
from math import ceil, dist
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError, doubt
from mirp.core.instance import Instance
from mirp.core.records import Leg, Port, Tank, Vessel
from mirp.io.mirplib import Fields, faults_located_in, settings, spot_market
from mirp.io.records import KM_IN_A_NAUTICAL_MILE
from mirp.io.text import read_text


def read_folder(folder: Path) -> Instance:
    meta = _records(folder / "metadata.txt", 1)[0]
    loading = _records(folder / "loading_port_data.txt", sum(meta.numbers("numLoadingPorts")))
    discharge = _records(folder / "discharge_port_data.txt", sum(meta.numbers("numDischargePorts")))
    classes = _records(folder / "vessel_class_data.txt", meta.number("numVesselClasses"))
    fleet = _records(folder / "vessel_data.txt", sum(meta.numbers("numTermVesselsInClass")))
    places = loading + discharge
    full_cargo = len({_region(place) for place in places}) == len(places)  # Group 2
    vessels = [_vessel(record, classes, full_cargo) for record in fleet]
    ports = [
        Port(
            _name(place),
            berths=place.whole("numBerths"),
            fee=place.number("fixedPortFee"),
            region="" if full_cargo else _region(place),
        )
        for place in places
    ]
    legs = [
        _leg(origin, destination, kind, meta)
        for kind in classes
        if any(vessel.vessel_class == _name(kind) for vessel in vessels)
        for origin, destination in permutations(places, 2)
        if _loads(origin) != _loads(destination) or _region(origin) == _region(destination)
    ]
    with faults_located_in(folder):
        instance = Instance(
            ports=tuple(ports),
            tanks=tuple(_tank(place, meta, full_cargo) for place in places),
            vessels=tuple(vessels),
            legs=tuple(legs),
            name=folder.resolve().name,
            full_between_regions=not full_cargo,
            **settings(meta),
        )
    if full_cargo and (instance.attempt_cost or any(tank.revenue for tank in instance.tanks)):
        doubt(
            f"{folder}: has one port in each region, so it is read as Group 2: cargoes are full, "
            "the amounts per period do not bind, and every vessel must call. But it has revenue or "
            "an attempt cost, as in Group 1. For other rules, run `mirp convert` and edit the tables."
        )
    return instance


def _records(path: Path, expected: float) -> list[Fields]:
    records: list[dict[str, tuple[int, list[str]]]] = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        if words := line.split():
            if words[0] == "name" or not records:
                records.append({})
            records[-1][words[0]] = number, words[1:]
    if len(records) != expected:
        raise InputError(
            f"{path}: has {len(records)} records where {expected:g} are expected. "
            "The file is truncated or damaged; fetch it again."
        )
    return [Fields(f"{path}, record {index}", rows) for index, rows in enumerate(records, start=1)]


def _name(record: Fields) -> str:
    return record.words("name")[0]


def _loads(place: Fields) -> bool:
    return place.words("type")[0] == "Loading"


def _region(place: Fields) -> str:
    return f"{'Loading' if _loads(place) else 'Discharge'} {place.whole('regionIndex')}"


def _tank(place: Fields, meta: Fields, full_cargo: bool) -> Tank:
    days = meta.whole("numPeriods")
    rate = place.numbers("production" if _loads(place) else "consumption", days)[:days]
    terms: dict[str, Any] = spot_market(meta, rate[0])
    if not full_cargo:
        terms["min_quantity"] = place.number("minAmountPerPeriod")
        terms["max_quantity"] = place.number("maxAmountPerPeriod")
    if not _loads(place) and ("revenue" in place.rows or not full_cargo):
        terms["revenue"] = tuple(place.numbers("revenue", days)[:days])
    return Tank(
        _name(place),
        "supply" if _loads(place) else "demand",
        place.number("capacity"),
        place.number("initialInventory"),
        tuple(rate),
        full_cargo=full_cargo,
        **terms,
    )


def _vessel(record: Fields, classes: list[Fields], full_cargo: bool) -> Vessel:
    kind = record.pick("vesselClass", record.number("vesselClass"), classes)
    return Vessel(
        _name(record),
        kind.number("capacity"),
        record.words("initialPort")[0],
        record.whole("firstTimeAvailable"),
        _name(kind),
        record.number("initialInventory"),
        must_call=full_cargo,
    )


def _leg(origin: Fields, destination: Fields, kind: Fields, meta: Fields) -> Leg:
    km = dist(
        *([p.number("x_coordinate"), p.number("y_coordinate")] for p in (origin, destination))
    )
    km_a_day = (
        kind.number("avgSpeedInKnots") * KM_IN_A_NAUTICAL_MILE * meta.number("hoursPerPeriod")
    )
    if km_a_day <= 0:
        raise InputError(f"{kind.where}: avgSpeedInKnots and hoursPerPeriod must be above 0.")
    in_ballast = _loads(destination) and not _loads(origin)
    discount = kind.number("discountTravelingEmpty") * in_ballast
    cost = km * kind.number("travelCostAsTermPerKm") * (1 - discount)
    return Leg(_name(origin), _name(destination), max(1, ceil(km / km_a_day)), cost, _name(kind))
