"""Clips what began before the start_date to day 0, and leaves out what was over by then."""

from mirp.core.errors import doubt
from mirp.core.records import TABLES
from mirp.io.cells import BeforeStart
from mirp.io.records import Records


def clip_to_start(tables: dict[str, Records]) -> None:
    with_windows = {row["port"] for row in tables["windows"].values}
    for records in (tables[table] for table in TABLES):
        over = []
        for index, row in enumerate(records.values):
            early = {column for column, value in row.items() if isinstance(value, BeforeStart)}
            if gone := early & {"end_day", "lost_day"}:
                problem = "is before the start_date. Give a later date, or remove the vessel."
                records.faults.append(f"{records.at(index, min(gone))}: {problem}")
            elif "last_day" in early and row["last_day"] < row["first_day"]:
                problem = "is before first_day. Correct one of them."
                records.faults.append(f"{records.at(index, 'last_day')}: {problem}")
            elif ended := early & {"day", "last_day"}:
                over.append((index, records.at(index, min(ended))))
            else:
                row |= dict.fromkeys(early, 0)
        if over:
            more = f", like {len(over) - 1} more" if len(over) > 1 else ""
            doubt(f"{over[0][1]}: is before the start_date, so the row is left out{more}.")
            records.remove({index for index, _ in over})
    # A port whose windows are all past must not become a port that needs none.
    shut = with_windows - {row["port"] for row in tables["windows"].values}
    for port in (port for port in tables["ports"].values if port["name"] in shut):
        port["berths"] = 0
        doubt(
            f"{tables['windows'].label}: all windows at {port['name']} are past, so it is closed."
        )
