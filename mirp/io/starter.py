"""`mirp new`: a small instance with every table, and a comment on each column that it shows."""

from pathlib import Path

from mirp.core.errors import InputError
from mirp.io.keeping import FINGERPRINTS
from mirp.io.tables import FORMAT_VERSION, Rows, write_rows

TABLES: dict[str, Rows] = {
    "settings": [
        ["setting", "value"],
        ["format_version", FORMAT_VERSION],
        ["name", "My supply chain"],
        ["horizon", 60],
        ["start_date", None],
        ["unit", "t"],
        ["currency", "USD"],
    ],
    "ports": [
        ["name", "berths", "fee", "max_load", "latitude", "longitude"],
        ["Plant", 1, 4000, None, None, None],
        ["North", 1, 6000, None, None, None],
        ["South", 1, 5000, None, None, None],
    ],
    "tanks": [
        [
            "port",
            "product",
            "role",
            "capacity",
            "minimum",
            "initial",
            "rate",
            "breach",
            "penalty",
            "min_quantity",
            "full_cargo",
            "closing_stock",
            "closing_penalty",
        ],
        ["Plant", "Diesel", "supply", 40000, 0, 22000, 1500, "lost", 100, 2000, False, None, None],
        [
            "North",
            "Diesel",
            "demand",
            25000,
            2000,
            12000,
            900,
            "lost",
            300,
            2000,
            False,
            10000,
            100,
        ],
        ["South", "Diesel", "demand", 20000, 1500, 11000, 600, "lost", 300, 2000, False, 9000, 100],
    ],
    "vessels": [
        [
            "name",
            "capacity",
            "start_port",
            "start_day",
            "cargo",
            "cargo_product",
            "vessel_class",
            "ends_empty",
            "speed",
            "cost_per_mile",
        ],
        ["Aurora", 12000, "Plant", 0, 0, None, None, True, None, None],
        ["Borealis", 9000, "South", 4, 9000, "Diesel", None, True, None, None],
    ],
    "legs": [
        ["origin", "destination", "days", "cost", "vessel_class"],
        ["Plant", "North", 5, 60000, None],
        ["Plant", "South", 6, 75000, None],
        ["North", "South", 3, 30000, None],
    ],
    "rates": [["port", "product", "day", "rate", "capacity"], ["North", "Diesel", 30, 1000, None]],
    "orders": [
        [
            "name",
            "port",
            "product",
            "direction",
            "first_day",
            "last_day",
            "quantity",
            "penalty",
            "revenue",
        ]
    ],
    "access": [["vessel", "port", "allowed", "max_load", "operating_days"]],
    "compartments": [["vessel", "name", "capacity", "product"]],
    "recipes": [["product", "base", "share"]],
    "windows": [["port", "first_day", "last_day"]],
    "outages": [["vessel", "first_day", "last_day"]],
    "closures": [["port", "first_day", "last_day"]],
    "transfers": [["port", "product", "day", "quantity"]],
}

COMMENTS = {
    "settings": """Replace the figures in every table with your own. Lines that begin with # are comments.
horizon: the number of days to plan, or the date of the last. Days count from 0.
start_date: the date of day 0 as in 2027-03-01. With it you may write dates wherever days are asked for.
unit and currency: labels for charts. Use the same ones in every table.""",
    "ports": """One row for each port. An empty cell means no limit or no cost.
berths: how many vessels can work on one day. fee: paid on each arrival.
max_load: the most cargo on board when a vessel arrives or leaves.
latitude and longitude: in degrees. With these and the vessels' speeds you may leave out legs.""",
    "tanks": """One row for each product that a port stores.
role: supply if vessels load from it and demand if they discharge into it.
initial: the stock before day 0. rate: what is produced or consumed a day. minimum: the safety stock.
breach: what happens when a supply tank overflows or a demand tank runs dry:
  hard (forbidden) or lost or backlog.
penalty: the price of a unit that is lost. For backlog it is the price a day.
min_quantity: the least that a call moves. full_cargo: yes if vessels load and discharge only whole cargoes.
closing_stock: the least that a demand tank or the most that a supply tank holds on the last day.
  Without it the cheapest plan runs the tanks down. closing_penalty: the price of a unit missed. Empty forbids that.""",
    "vessels": """One row for each vessel.
start_port and start_day: where and when it can first work. cargo: what is on board then.
vessel_class: a name that legs and access and compartments can refer to.
ends_empty: yes if it must deliver all that it loads.
speed in knots and cost_per_mile: used for legs that come from the ports' positions.""",
    "legs": """One row serves both directions unless the way back has its own.
Without a leg no vessel sails between two ports.
days: from the day of work at the origin to the first day of work at the destination.
  That is the days at sea plus 1.
vessel_class: empty for all vessels.
A table called distances may take the place of this one: nautical miles as a matrix of ports.""",
    "rates": "Optional. Each value replaces the tank's own from that day on.\n"
    "With a start_date the rates a day may instead stand in columns such as Jan 2027.",
    "orders": """Optional. Cargo that is sold or on offer for certain days. Its port needs no tank.
Only port and first_day and last_day and quantity must be filled in. Such an order is firm.
penalty: the price of a unit missed. revenue: earned for a unit served. With either it may be missed.
direction: deliver or lift. Empty follows the port's tank. With no tank it means deliver.""",
    "access": "Optional. Terms for one vessel or class at one port. allowed = no keeps it out.",
    "compartments": "Optional. A compartment holds one product at a time.\n"
    "A row with a product gives its capacity for that product.",
    "recipes": "Optional. Loading one unit of the product draws this share of the base product.",
    "windows": "Optional. At a port with windows each call needs one of its own.",
    "outages": "Optional. Days on which a vessel does no work.",
    "closures": "Optional. Days on which a port does no work.",
    "transfers": "Optional. Stock that a pipeline brings (positive) or that others fetch (negative).",
}


def write_starter(target: Path) -> None:
    inside = [file.name for file in target.iterdir()] if target.is_dir() else []
    if target.is_file() or set(inside) - {FINGERPRINTS}:
        raise InputError(f"{target}: exists already, and is left as it is. Choose another name.")
    write_rows(TABLES, target, COMMENTS)
