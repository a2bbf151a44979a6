"""Observations and time in, setpoints out. Nothing here does I/O or reads a clock."""
