"""Sailing days, costs and distances between ports, as a matrix or as one row for each pair."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from mirp.core.errors import doubt, unknown
from mirp.io.cells import text
from mirp.io.grids import column_name, unescaped
from mirp.io.header_units import is_unit
from mirp.io.headers import Table, cell_at, is_figure, warn_of_unread
from mirp.io.records import Context, Records, no_records, read_records

NO_LEG = {"", "-", "–", "—", "x", "n/a", "na"}


def port_named(cell: Any, ports: Collection[str]) -> bool:
    """`ports` are in lower case."""
    return unescaped(text(cell)).casefold() in ports


def under_ports(table: Table, ports: Collection[str]) -> Table | None:
    """The table with a row of ports' names as its header, if it has such a row."""

    def names_in(row: Sequence[Any]) -> int:
        holds_data = any(is_figure(cell) and not port_named(cell, ports) for cell in row)
        return 0 if holds_data else len({text(cell) for cell in row if port_named(cell, ports)})

    found = table.under(names_in)
    return found if names_in(found.header) else None


def read_pairs(
    table: Table, types: Mapping[str, Any], ports: Collection[str], context: Context
) -> Records:
    """The third of `types` is the figure that a matrix holds."""
    required = list(types)[:3]
    is_long = set(required[1:]) <= set(table.names(types))
    matrix = None if is_long else under_ports(table, ports)
    others = [
        i for i, cell in enumerate(matrix.header if matrix else ()) if not port_named(cell, ports)
    ]
    if matrix is None or not others:
        return read_records(table, types, required, context)
    names, label = matrix.names(types), table.grid.label
    origin = max(others, key=lambda i: sum(port_named(cell, ports) for cell in matrix.column(i)))
    labels = {"origin": origin}
    if "vessel_class" in names and "vessel_class" in types:
        labels["vessel_class"] = names.index("vessel_class")
    destinations = [
        index
        for index, cell in enumerate(matrix.header)
        if index not in others
        or (text(cell) and index not in labels.values() and not names[index].startswith("note"))
    ]
    records, figure = no_records(matrix, destinations), required[2]
    try:
        unit = _unit(matrix, origin, figure)
        context.units.add(figure, unit, label)
    except ValueError as error:
        records.faults.append(f"{label}: {error}")
        return records
    for number, row in matrix.body:
        for index in destinations:
            head, cell = matrix.header[index], cell_at(row, index)
            diagonal = text(head).casefold() == text(cell_at(row, origin)).casefold()
            if not diagonal and text(cell).casefold() not in NO_LEG:
                cells = {name: (cell_at(row, at), "") for name, at in labels.items()}
                cells |= {"destination": (head, ""), figure: (cell, unit)}
                records.add(cells, (label, number, text(head)), types, required, context)
    records.unread += warn_of_unread(matrix, {*labels.values(), *destinations}, ["vessel_class"])
    return records


def _unit(matrix: Table, origin: int, figure: str) -> str:
    """A matrix names its unit in its corner or in its title."""
    for words in (text(matrix.header[origin]), matrix.title):
        if figure == "cost":
            found = re.findall(r"[(\[]([^()\[\]]+)[)\]]$", words.strip())
        else:
            units = (
                ("mile", "km") if figure == "distance" else ("day", "hour", "week", "mile", "km")
            )
            spelt = [word for word in column_name(words).split("_") if len(word) > 1]
            found = [unit for unit in units if any(is_unit(word, unit) for word in spelt)]
        if figure == "distance" and len(found) > 1:
            raise ValueError("names both miles and km. Put the unit in the matrix's corner.")
        if found:
            return str(found[0])
    return ""


def add_costs(days: Records, costs: Records) -> None:
    """Makes legs of a matrix of days: each takes its cost, and one row serves both ways if it can."""

    def by_key(records: Records) -> dict[tuple[str, str, str], int]:
        found: dict[tuple[str, str, str], int] = {}
        for index, row in enumerate(records.values):
            key = row.get("vessel_class", ""), row["origin"], row["destination"]
            if found.setdefault(key, index) != index:
                problem = f"duplicate: {key[1]} to {key[2]} stands in an earlier row. Remove one."
                records.faults.append(f"{records.at(index, 'destination')}: {problem}")
        return found

    def look_up(rows: dict[tuple[str, str, str], int], kind: str, a: str, b: str) -> int | None:
        keys = (kind, a, b), (kind, b, a), ("", a, b), ("", b, a)
        return next((rows[key] for key in keys if key in rows), None)

    day_rows, cost_rows = by_key(days), by_key(costs)
    legs: dict[tuple[str, str, str], dict[str, Any]] = {}
    places, sailed = [], {frozenset(key[1:]) for key in day_rows}
    for kind, *pair in (*day_rows, *cost_rows):
        for a, b in (pair, pair[::-1]):
            timed, priced = look_up(day_rows, kind, a, b), look_up(cost_rows, kind, a, b)
            if timed is None:
                if priced is not None and (kind or frozenset(pair) not in sailed):
                    problem = "has a cost but no sailing days. Give them, or clear the cost."
                    costs.faults.append(f"{costs.at(priced, 'cost')}: {problem}")
                continue
            cost = (
                days.values[timed].get("cost", 0.0)
                if priced is None
                else costs.values[priced]["cost"]
            )
            leg = {"days": days.values[timed]["days"], "cost": cost}
            if (kind, a, b) not in legs and legs.get((kind, b, a)) != leg:
                legs[kind, a, b] = leg
                places.append(days.places[timed])
                if cost_rows and priced is None and not cost:
                    doubt(f"{costs.label}: has no cost for {a} to {b}, so that leg is free.")
    days.places = places
    days.values = [
        {"origin": a, "destination": b, "vessel_class": kind} | leg
        for (kind, a, b), leg in legs.items()
    ]


def as_distances(records: Records, ports: Collection[str]) -> dict[tuple[str, str], float]:
    """A table of distances may know more ports than the instance has."""
    miles: dict[tuple[str, str], float] = {}
    strangers: dict[str, str] = {}
    for index, row in enumerate(records.values):
        pair = row["origin"], row["destination"]
        if strange := [c for c in ("origin", "destination") if row[c] not in ports]:
            strangers.setdefault(row[strange[0]], records.at(index, strange[0]))
        elif pair[0] == pair[1]:
            continue
        elif not 0 < row["distance"] < 1e6:
            problem = f"{row['distance']:g} is no distance. Give the miles, or leave it empty."
            records.faults.append(f"{records.at(index, 'distance')}: {problem}")
        elif miles.setdefault(pair, row["distance"]) != row["distance"]:
            problem = f"duplicate: {pair[0]} to {pair[1]} stands in an earlier row. Remove one."
            records.faults.append(f"{records.at(index, 'distance')}: {problem}")
    for name, place in list(strangers.items())[:1]:
        more = f", as are those of {len(strangers) - 1} more" if len(strangers) > 1 else ""
        doubt(f"{place}: {unknown('port', name, ports)} Its distances are ignored{more}.")
    return miles
