"""The instance, the plan and their rules. Nothing here imports a solver."""
