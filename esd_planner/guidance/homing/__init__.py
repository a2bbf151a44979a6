"""When the aircraft must leave for home, and its flight there and down."""
