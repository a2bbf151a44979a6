"""The preflight list of `esd-planner check`."""
