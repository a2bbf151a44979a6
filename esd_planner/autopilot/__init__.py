"""The MAVLink link to PX4 or ArduPilot."""
