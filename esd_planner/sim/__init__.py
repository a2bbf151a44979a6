"""The built-in simulator, radios, mesh flights, SITLs, and the closed loop that joins them."""
