"""What placement raises besides a plain ValueError."""


class UnsuitableTriangle(ValueError):
    """The mesh is valid, but the chosen method does not apply to its shape."""
