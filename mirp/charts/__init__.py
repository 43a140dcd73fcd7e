"""Altair charts of a `Result`. Each is a function that returns the chart."""

from mirp.charts.berths import berths
from mirp.charts.cargo import cargo
from mirp.charts.changes import changes
from mirp.charts.costs import costs
from mirp.charts.flows import flows
from mirp.charts.gantt import gantt
from mirp.charts.network import network
from mirp.charts.progress import progress
from mirp.charts.risk import risk
from mirp.charts.routes import routes
from mirp.charts.runs import runs
from mirp.charts.shadow_prices import shadow_prices
from mirp.charts.stowage import stowage
from mirp.charts.tanks import tanks

__all__ = [
    "berths",
    "cargo",
    "changes",
    "costs",
    "flows",
    "gantt",
    "network",
    "progress",
    "risk",
    "routes",
    "runs",
    "shadow_prices",
    "stowage",
    "tanks",
]
