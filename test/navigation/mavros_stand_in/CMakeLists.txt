# The interfaces of mavros_msgs that the mavros back end and its tests use, with the same fields,
# where MAVROS is not installed.
cmake_minimum_required(VERSION 3.16)
project(mavros_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geographic_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
rosidl_generate_interfaces(mavros_msgs
  msg/State.msg msg/ExtendedState.msg msg/HomePosition.msg srv/MessageInterval.srv
  srv/SetMode.srv srv/CommandBool.srv srv/CommandTOL.srv
  DEPENDENCIES geographic_msgs geometry_msgs std_msgs)
ament_package()
