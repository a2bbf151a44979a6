"""The way to the target, as setpoints within every limit."""
