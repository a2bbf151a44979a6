"""What is PX4's, what is ArduPilot's, and what differs by version."""
