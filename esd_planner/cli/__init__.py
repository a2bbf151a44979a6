"""The esd-planner command: one module for each subcommand."""
