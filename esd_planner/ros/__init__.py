"""Thin ROS 2 nodes: parameters, topics, services, diagnostics and markers."""

import os

# ROS messages import NumPy, whose BLAS starts a busy-waiting thread for every core. Our matrices
# are tiny, and a companion computer has better uses for its cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
