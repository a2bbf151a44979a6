"""Where the aircraft belongs: its warning area, and that area's moving optimum on Earth."""
