"""Where each UAV is now, from its late and noisy fixes."""
