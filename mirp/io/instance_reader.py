"""Makes an instance of the project's own tables, or says what is wrong with them and where."""

from collections import Counter
from functools import partial
from typing import Any

from mirp.core import sense
from mirp.core.errors import Fault, InputError, InstanceError, doubt, listed, unknown
from mirp.core.instance import Instance
from mirp.core.limits import most_rows, size_faults
from mirp.core.records import TABLES
from mirp.core.sea import with_sea_legs
from mirp.io.cells import text
from mirp.io.clipping import clip_to_start
from mirp.io.grids import Grid, column_name
from mirp.io.header_units import split_header
from mirp.io.headers import Table, find_table
from mirp.io.matrices import add_costs, as_distances, read_pairs
from mirp.io.rates import apply_rates, read_rates, read_tanks
from mirp.io.records import Context, Records, convert, no_records, read_records, respell
from mirp.io.sources import Source
from mirp.io.tables import COLUMNS, FORMAT_VERSION, INPUT_COLUMNS, PAIR_COLUMNS, REQUIRED, SETTINGS


def read_tables(source: Source, name: str) -> Instance:
    """`name` serves if the settings give none."""
    context = Context()
    tables = {"settings": _read_plain(source, "settings", context)}
    settings: dict[str, Any] = {"name": name} | _read_settings(tables["settings"], context)
    _read_others(source, tables, context)
    _raise_faults(tables)
    _respell_names(tables)
    clip_to_start(tables)
    if any(header for _, _, header in tables["legs"].places) or tables["sailing_costs"].values:
        add_costs(tables["legs"], tables["sailing_costs"])
    distances = as_distances(tables["distances"], [row["name"] for row in tables["ports"].values])
    apply_rates(tables["tanks"], tables["rates"], context.horizon)
    try:
        records: dict[str, Any] = {
            table: [record(**values) for values in tables[table].values]
            for table, record in TABLES.items()
        }
        settings = context.units.settings() | settings
        # A result must open again, and be reported on, whatever its instance lacks.
        instance = with_sea_legs(Instance(**settings, **records), distances, not source.is_result)
    except InstanceError as error:
        tables["distances"].faults += [f"{_locate(f, tables)}: {f.problem}" for f in error.faults]
    _raise_faults(tables)
    if distances and not any(vessel.speed for vessel in instance.vessels):
        problem = (
            f"{tables['distances'].label}: makes no legs, as no vessel has a speed. Add speeds."
        )
        if not instance.legs:
            raise InputError(problem)
        doubt(problem)
    _refuse_if_unread_data_is_missed(instance, source, tables)
    _warn_of_idle_ports(instance, tables["ports"])
    rows = partial(tables["orders"].at, column="last_day")
    for message in sense.orders_out_of_reach(instance, rows).values():
        doubt(message)
    return instance


def _raise_faults(tables: dict[str, Records]) -> None:
    if faults := [fault for records in tables.values() for fault in records.faults]:
        raise InputError(listed(faults))


def _find(source: Source, table: str, ports: set[str]) -> Table:
    known, grid = INPUT_COLUMNS[table], Grid(f"{source.label}, table {table}", [])
    if table in source.tables:
        grid = source.tables[table]({*known, *map(column_name, ports)})
    return find_table(grid, known, most_rows(table))


def _read_plain(source: Source, table: str, context: Context) -> Records:
    return read_records(_find(source, table, set()), COLUMNS[table], REQUIRED[table], context)


def _read_others(source: Source, tables: dict[str, Records], context: Context) -> None:
    tables["ports"] = _read_plain(source, "ports", context)
    ports = {row["name"].casefold() for row in tables["ports"].values}
    tables["tanks"], beside_tanks = read_tanks(_find(source, "tanks", set()), context)
    if not tables["settings"].faults:  # before the tables that can be long
        for fault in size_faults(context.horizon, {"tanks": len(tables["tanks"].values)}):
            raise InputError(f"{_locate(fault, tables)}: {fault.problem}")
    for table, types in (item for item in INPUT_COLUMNS.items() if item[0] not in tables):
        if table == "rates":
            tables[table] = read_rates(_find(source, table, ports), ports, context)
        elif table == "legs" or table in PAIR_COLUMNS:
            tables[table] = read_pairs(_find(source, table, ports), types, ports, context)
        elif table == "orders":
            tables[table] = _read_orders(_find(source, table, set()), context)
        else:
            tables[table] = _read_plain(source, table, context)
    tables["rates"].extend(beside_tanks)
    tables["legs"].extend(tables.pop("sailing_days"))


def _read_orders(table: Table, context: Context) -> Records:
    """Older instances may hold a table of this name that was never meant for mirp."""
    if table.header and {"first_day", "last_day"}.isdisjoint(table.names(COLUMNS["orders"])):
        doubt(f"{table.grid.label}: has no columns first_day and last_day. The table is ignored.")
        return no_records(table)
    return read_records(table, COLUMNS["orders"], REQUIRED["orders"], context)


def _read_settings(records: Records, context: Context) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    names = _setting_names(records)
    # The horizon comes last, as it may be a date and so need the start date.
    for index in sorted(range(len(names)), key=lambda index: names[index] == "horizon"):
        values, context.start = records.values[index], settings.get("start_date")
        name, unit = split_header(values["setting"], SETTINGS)
        try:
            if name not in SETTINGS:
                problem = unknown("setting", name, SETTINGS)
                doubt(f"{records.at(index, 'setting')}: {problem} It is ignored.")
            elif name in names[:index]:
                raise ValueError(f"{name} is set twice. Remove one row.")
            elif text(cell := values.get("value")):
                value = convert(cell, name, SETTINGS[name], records.spelling, context, unit)
                settings[name] = value
                context.units.add(name, unit, records.at(index, "setting"))
                context.units.declare(name, value, f"{records.label}, setting {name}")
        except InputError as error:
            records.faults.append(str(error))
        except ValueError as error:
            records.faults.append(f"{records.at(index, 'value')}: {error}")
    if "horizon" not in settings and not records.faults:
        records.faults.append(
            f"{records.label}: has no horizon. Add a row with the number of days."
        )
    if (version := settings.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{records.label}: has format_version {version}, and this release reads "
            f"{FORMAT_VERSION}. Upgrade mirp-workbook."
        )
    context.start, context.horizon = settings.get("start_date"), settings.get("horizon", 0)
    if settings.get("unit") == Instance.unit:  # the default gives way to a unit in a header
        del settings["unit"]
    return settings


def _setting_names(records: Records) -> list[str]:
    return [split_header(values["setting"], SETTINGS)[0] for values in records.values]


def _respell_names(tables: dict[str, Records]) -> None:
    def named(table: str, column: str) -> list[str]:
        return [values[column] for values in tables[table].values if column in values]

    ports, classes = named("ports", "name"), named("vessels", "vessel_class")
    # No table lists the products or the classes. Classes that have rows of their own stay apart.
    products = _usual_spellings(named("tanks", "product") + named("recipes", "product"))
    stored = {product.casefold() for product in products}
    products += _usual_spellings(
        [x for x in named("orders", "product") if x.casefold() not in stored]
    )
    with_rows = named("legs", "vessel_class") + named("access", "vessel")
    classes = _usual_spellings(classes) + sorted(
        set(classes) & {*with_rows, *named("compartments", "vessel")}
    )
    known = {
        **dict.fromkeys(["port", "start_port", "origin", "destination"], ports),
        **dict.fromkeys(["product", "base", "cargo_product"], products),
        "vessel": named("vessels", "name") + classes,
        "vessel_class": classes,
    }
    for table, records in tables.items():
        for column in known.keys() & INPUT_COLUMNS[table].keys():
            respell(records, column, known[column])


def _usual_spellings(names: list[str]) -> list[str]:
    rarest_first = reversed(Counter(names).most_common())
    return list({name.casefold(): name for name, _ in rarest_first}.values())


def _warn_of_idle_ports(instance: Instance, ports: Records) -> None:
    """Such a row is most often a total or a remark."""
    used = {tank.port for tank in instance.tanks} | {v.start_port for v in instance.vessels}
    used |= {port for leg in instance.legs for port in (leg.origin, leg.destination)}
    for index, port in enumerate(instance.ports):
        if port.name not in used:
            problem = f"{port.name!r} has no tank, leg or vessel. Remove the row if it is no port."
            doubt(f"{ports.at(index, 'name')}: {problem}")


def _refuse_if_unread_data_is_missed(
    instance: Instance, source: Source, tables: dict[str, Records]
) -> None:
    """An instance that lacks its rates or its legs, beside data that was not read, has been misread."""

    def refuse(lack: str, ports: list[str], *in_tables: str) -> None:
        columns = [place for table in in_tables for place in tables[table].unread]
        if unread := [*columns, *source.unread_about(ports)]:
            raise InputError(
                f"{source.label}: as it is read, {lack}. The likely cause is data that is not read: "
                f"{'; '.join(unread[:6])}. Give it a name that mirp knows, or a name that begins with "
                "`notes` if it is not to be read."
            )

    demand = [tank for tank in instance.tanks if not tank.supplies] or instance.tanks
    if all(sense.is_idle(instance, tank) for tank in demand):
        refuse("nothing is consumed", [tank.port for tank in demand], "tanks", "rates")
    if sense.lacks_legs(instance):
        refuse("it has no legs", list(instance.port), "ports", "vessels", "legs", "distances")
    elif instance.vessels and (ports := sense.unreached_ports(instance)):
        refuse(f"no vessel can reach {ports[0]}", ports, "legs", "distances")


def _locate(fault: Fault, tables: dict[str, Records]) -> str:
    records = tables[fault.table]
    if fault.table != "settings":
        return records.at(fault.index, fault.column)
    names = _setting_names(records)
    index = names.index(fault.column) if fault.column in names else None
    return f"{records.at(index, 'value')} ({fault.column})"
