"""The control centre: incidents, areas and aircraft. Like guidance, it does no I/O."""
