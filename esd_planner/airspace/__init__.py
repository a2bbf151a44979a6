"""Where the aircraft may fly: zones, fences and the routes between them."""
