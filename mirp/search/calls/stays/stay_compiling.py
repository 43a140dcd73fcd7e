"""Compiles the search over stays, or loads it from the cache. Few instances need it."""

from functools import cache

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import Leg, Port, Tank, Vessel
from mirp.search.calls.call_tables import compile_tables
from mirp.search.calls.route_plans import empty_fleet
from mirp.search.calls.stays.stay_search import StaySearch
from mirp.search.engine import Budget
from mirp.solvers.run import Run


@cache
def compile_stays() -> None:
    tanks = (Tank("A", "supply", initial=1), Tank("B", "demand"))
    instance = Instance(
        3, (Port("A"), Port("B")), tanks, (Vessel("V", 1, "A"),), (Leg("A", "B", 1),)
    )
    t = compile_tables(instance, Plan(), {}, None)
    StaySearch(t, Budget(Run(instance, iterations=1)), 0, 0).reheat(empty_fleet(t), 0)
