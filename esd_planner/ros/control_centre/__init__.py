"""The control centre's node."""
