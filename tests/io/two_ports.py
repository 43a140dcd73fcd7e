"""A case of two ports whose optimum is 350, to be saved as planners would."""

import csv

import openpyxl

import mirp

CLEAN = {
    "settings": "setting,value\nhorizon,20\nstart_date,2027-01-01\nname,plan",
    "ports": "name,berths,fee\nAlder,1,10\nBirch,1,15",
    "tanks": "port,role,capacity,initial,rate,breach,penalty\n"
    "Alder,supply,200,100,5,lost,10\nBirch,demand,100,40,5,lost,25",
    "vessels": "name,capacity,start_port\nKestrel,50,Alder",
    "legs": "origin,destination,days,cost\nAlder,Birch,3,100",
}
QUARTER = "setting,value\nhorizon,90\nstart_date,2027-01-01"
WITH_SPEED = "name,capacity,start_port,speed,cost_per_mile\nKestrel,50,Alder,14,1"
NO_RATES = CLEAN["tanks"].replace(",rate", "").replace(",5,", ",")


def folder(place, **changes):
    """A change of None leaves the table out."""
    path = place / f"case-{len(list(place.iterdir()))}"
    path.mkdir()
    for table, text in (CLEAN | changes).items():
        if text is not None:
            (path / f"{table}.csv").write_text(text + "\n", encoding="utf-8")
    return path


def read(place, **changes):
    return mirp.read(folder(place, **changes))


def workbook(place, edit=lambda book: None, **changes):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for table, text in (CLEAN | changes).items():
        if text is not None:
            sheet = book.create_sheet(table)
            for row in csv.reader(text.splitlines()):
                sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    edit(book)
    book.save(place / "plan.xlsx")
    return place / "plan.xlsx"


def header(table, old, new):
    assert old in CLEAN[table]
    return {table: CLEAN[table].replace(old, new, 1)}
