"""The embedded vehicle, radios, mesh flights, SITLs, and the closed loop that joins them."""
