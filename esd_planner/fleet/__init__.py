"""The mesh and its control centre. Like guidance, the centre does no I/O and reads no clock."""
