"""MAVLink messages, and how they get to and from a port."""
