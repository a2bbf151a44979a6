"""Checks of the general objective. From the checkout: python -m benchmarks.objective.NAME."""
