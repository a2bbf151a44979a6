"""Flights in memory: where the mesh UAVs were, and what one of our aircraft did."""
