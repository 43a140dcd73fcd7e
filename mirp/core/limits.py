"""The largest input that is accepted. Each limit is checked before anything large is built."""

from mirp.core.errors import Fault, InputError

MOST_FILE_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 200_000_000
MOST_DAYS = 20_000
MOST_TANK_DAYS = 5_000_000
MOST_ROWS = 1_000_000
MOST_RECORDS = {"settings": 200, "ports": 500, "tanks": 5_000, "vessels": 5_000}


def most_rows(table: str) -> int:
    return MOST_RECORDS.get(table, MOST_ROWS)


def too_many_rows(label: str, most: int) -> InputError:
    return InputError(f"{label}: has more than the limit of {most:,} rows. Split the case.")


def size_faults(horizon: int, records: dict[str, int]) -> list[Fault]:
    faults = [
        Fault(table, None, "rows", f"has {count:,}; the limit is {most:,}. Split the case.")
        for table, count in records.items()
        if count > (most := most_rows(table))
    ]
    longest = min(MOST_DAYS, MOST_TANK_DAYS // max(1, records["tanks"]))
    if not 1 <= horizon <= longest:
        faults.append(
            Fault("settings", None, "horizon", f"is {horizon:,}. Give 1 to {longest:,} days.")
        )
    return faults
