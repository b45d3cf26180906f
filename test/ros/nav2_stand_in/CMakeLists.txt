# Only the actions of nav2_msgs that this package uses, with the same type hashes, for the demo
# and the tests where Nav2 is not installed.
cmake_minimum_required(VERSION 3.16)
project(nav2_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(std_msgs REQUIRED)
rosidl_generate_interfaces(nav2_msgs
  action/DockRobot.action action/FollowPath.action
  action/NavigateToPose.action action/UndockRobot.action
  DEPENDENCIES geometry_msgs nav_msgs std_msgs)
ament_package()
