"""What we read from the autopilot: telemetry, home, its clock, parameters and fences."""
