"""The plain data that all other folders share."""
