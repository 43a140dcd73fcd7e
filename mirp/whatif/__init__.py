"""What-if: change an instance, replan from the old plan, and test a plan against delays."""

from mirp.whatif.changes import changed_calls, changed_costs
from mirp.whatif.events import change_tank, close_port, delay_vessel, lose_vessel
from mirp.whatif.replanning import replan
from mirp.whatif.stress import stress_test

__all__ = [
    "change_tank", "changed_calls", "changed_costs", "close_port", "delay_vessel", "lose_vessel",
    "replan", "stress_test",
]  # fmt: skip
