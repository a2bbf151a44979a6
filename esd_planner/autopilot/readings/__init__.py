"""What we read from the autopilot: telemetry, home, clocks, parameters, fences and surroundings."""
