"""The built-in simulator. It shares no protocol code with the node, and knows no planner."""
