"""Keep a supplementary UAV at the equal-service-distance optimum of a mesh triangle."""

__version__ = "0.1.0"
