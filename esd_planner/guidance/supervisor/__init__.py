"""Who flies the aircraft: the states' table, and the commands that change them."""
