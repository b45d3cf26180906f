"""What drives vehicles and radios, free of ROS."""
