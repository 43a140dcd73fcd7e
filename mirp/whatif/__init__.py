"""What-if: change an instance, replan from the old plan, and test or harden a plan against delays."""

from mirp.whatif.changes import changed_calls, changed_costs, changes_in_words
from mirp.whatif.events import change_tank, close_port, delay_vessel, lose_vessel
from mirp.whatif.old_plans import read_old_plan
from mirp.whatif.replanning import replan
from mirp.whatif.robust import robust_plan
from mirp.whatif.stress import stress_test

__all__ = [
    "change_tank", "changed_calls", "changed_costs", "changes_in_words", "close_port",
    "delay_vessel", "lose_vessel", "read_old_plan", "replan", "robust_plan", "stress_test",
]  # fmt: skip
