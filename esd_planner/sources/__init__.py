"""Other UAVs' messages to fixes, without ROS."""
