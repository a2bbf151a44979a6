"""Hear other UAVs on ROS topics, and publish one."""
