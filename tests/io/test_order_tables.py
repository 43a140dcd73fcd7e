from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from cases import shuttle, with_buyer

import mirp
from mirp import Call, Order, Plan, Result, Tank
from mirp.core.sense import all_doubts
from mirp.io.tables import as_rows

HEADER = "port,first_day,last_day,quantity,product,direction\nC,3,5,30,,\n"


def read_with(tmp_path, orders):
    tanks = [replace(tank, product="oil") for tank in shuttle().tanks]
    mirp.write(with_buyer(start_date=date(2027, 3, 1), tanks=tanks), tmp_path)
    (tmp_path / "orders.csv").write_text(orders)
    return mirp.read(tmp_path)


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_orders_and_closing_stocks_come_back_equal(tmp_path, target):
    orders = [
        Order("C", 3, 5, 30),
        Order("C", 4, 9, 2.5, "cargo", "deliver", 0, 7, "=Acme"),
        Order("A", 0, 1, 10, penalty=3),
    ]
    instance = with_buyer(*orders, tanks_0={"closing_stock": 0, "closing_penalty": 0})
    mirp.write(instance, tmp_path / target)
    assert mirp.read(tmp_path / target) == instance
    frames = mirp.to_frames(instance)
    assert mirp.from_frames(frames) == instance and list(frames["tanks"]["port"]) == ["A", "B"]


def test_an_instance_without_the_rules_is_stored_without_them():
    rows = as_rows(shuttle())
    assert "orders" not in rows
    assert rows["tanks"][0] == ["port", "role", "capacity", "initial", "rate"]


def test_orders_are_read_as_planners_write_them(tmp_path):
    table = "Port;First day;Last day;Quantity;Product;Direction\nc;20 Feb 2027;2027-03-06;2,5;OIL;Deliver"
    assert read_with(tmp_path, table).orders == (Order("C", 0, 5, 2.5, "oil", "deliver"),)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("C,3,2027-03-13,30,,", "last_day: the order at C, days 3 to 12, lies outside the horizon"),
        ("C,5,3,30,,", "last_day: .* ends before it begins"),
        ("Cork,3,5,30,,", "port: unknown port 'Cork'"),
        ("C,3,5,-30,,", "quantity: is negative"),
        ("C,3,5,30,,sell", "direction: unknown direction 'sell'"),
        ("C,3,5,30,,lift", "direction: oil is both delivered and lifted"),
        ("A,3,5,30,,deliver", "direction: is deliver, but vessels load from"),
        ("B,3,5,30,oill,", "product: unknown product 'oill'. Did you mean 'oil'"),
        ("A,3,5,30,oill,lift", "product: no place takes 'oill'"),
    ],
)
def test_a_faulty_order_is_named_by_its_row(tmp_path, row, said):
    with pytest.raises(mirp.InputError, match=f"orders.csv, row 3, column {said}"):
        read_with(tmp_path, HEADER + row)


def test_an_order_out_of_reach_is_named_by_its_row_until_it_is_within_reach(tmp_path):
    with pytest.warns(mirp.InputWarning, match="orders.csv, row 3.* earliest is day 2") as caught:
        instance = read_with(tmp_path, HEADER + "C,0,1,30,,")
    result = mirp.solve(instance, "mip")
    assert result.status == "infeasible"
    assert [str(x.message) for x in caught] == list(result.notes) == all_doubts(instance)
    mirp.write(result, tmp_path / "out")
    copied = replace(instance, doubts=(result.notes[0].replace("orders.csv", "result.xlsx"),))
    assert all_doubts(mirp.read_result(tmp_path / "out", copied).instance) == list(result.notes)
    laden = mirp.Vessel("W", 50, "C", cargo=50)
    assert all_doubts(instance.with_vessels([laden])) == []


def test_another_table_called_orders_is_still_ignored(tmp_path):
    with pytest.warns(mirp.InputWarning, match="The table is ignored"):
        assert read_with(tmp_path, "customer,port,quantity\nAcme,C,30").orders == ()


def test_what_is_ambiguous_or_contradictory_is_refused():
    with pytest.raises(mirp.InputError, match=r"orders\[0\], product: is empty. Say which"):
        with_buyer(Order("C", 3, 5, 30), tanks=[Tank("B", "demand", product=k) for k in "xy"])
    for changes in ({"closing_stock": 101}, {"closing_penalty": 1}, {"closing_stock": -1}):
        with pytest.raises(mirp.InputError, match=r"tanks\[1\], closing_stock"):
            shuttle(tanks_1=changes)


def test_a_result_lists_the_calls_that_serve_orders(tmp_path):
    instance = with_buyer(Order("C", 3, 5, 30, name="Acme"))
    plan = Plan([Call("V", "A", 0, 30), Call("V", "C", 4, 30)])
    mirp.write(result := Result(instance, "feasible", plan), tmp_path)
    served = pd.read_csv(tmp_path / "served.csv").to_numpy().tolist()
    assert served == [[1, "Acme", "C", "cargo", "V", 4, 30]]
    assert mirp.read_result(tmp_path, instance).costs == result.costs
    mirp.write(replace(result, plan=None), tmp_path)
    assert not (tmp_path / "served.csv").exists()
