"""The embedded vehicle and mesh flights."""
