"""Where the supplementary UAV belongs: metres in, metres out."""
