"""Replays a plan, prices it and lists every broken rule. It shares no code with any method."""

from collections import defaultdict

from mirp.checker.orders import check_orders
from mirp.checker.ports import check_ports
from mirp.checker.tanks import check_tanks
from mirp.checker.verdict import Verdict, Violation
from mirp.checker.vessels import check_vessel
from mirp.core.errors import unknown
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan

__all__ = ["Verdict", "Violation", "check"]


def check(instance: Instance, plan: Plan) -> Verdict:
    """The cost of a plan by component, its stocks, and the rules that it breaks."""
    verdict = Verdict()
    calls = [call for call in plan.rows if is_meaningful(instance, call, verdict)]
    routes = defaultdict(list)
    for call in calls:
        routes[call.vessel].append(call)
    for vessel in instance.vessels:
        check_vessel(instance, vessel, routes[vessel.name], verdict)
    check_ports(instance, calls, verdict)
    check_tanks(instance, calls, verdict)
    check_orders(instance, calls, verdict)
    return verdict


def is_meaningful(instance: Instance, call: Call, verdict: Verdict) -> bool:
    """Calls that cannot be replayed at all are reported and left out."""
    who = f"{call.vessel} at {call.port} on day {call.day}"
    if call.vessel not in instance.vessel:
        verdict.broken("names", f"{who}: {unknown('vessel', call.vessel, instance.vessel)}")
    elif call.port not in instance.port:
        verdict.broken("names", f"{who}: {unknown('port', call.port, instance.port)}")
    elif not instance.tanks_used(call.port, call.product):
        verdict.broken("product", f"{who}: the port neither supplies nor takes {call.product!r}.")
    elif call.day not in range(instance.horizon) or isinstance(call.day, float):
        verdict.broken("horizon", f"{who}: days are whole numbers, 0 to {instance.horizon - 1}.")
    elif not 0 <= call.quantity < float("inf"):
        verdict.broken("quantity", f"{who} moves {call.quantity:g}; quantities are positive.")
    else:
        return True
    return False
