"""Simulated worlds for the nodes to fly in."""
