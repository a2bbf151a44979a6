"""Replaying and judging a flight, its report and pictures, and the figures of the paper."""
