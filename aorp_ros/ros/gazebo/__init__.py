"""Running a mission in Gazebo Harmonic without ros_gz, and drawing it in the window."""
