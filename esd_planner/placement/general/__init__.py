"""The general objective: unequal reach, heights, priority and no-fly zones, and teams."""
