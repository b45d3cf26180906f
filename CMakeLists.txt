cmake_minimum_required(VERSION 3.16)
project(aorp_ros)

option(AORP_INSTALL_PYTHON "Install the Python modules and the aorp command (off when pip does)" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rcl_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES geometry_msgs rcl_interfaces std_msgs)

# Install a program that calls main() of a Python module.
function(install_program name module destination)
  configure_file(scripts/program.in "programs/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${name}" DESTINATION ${destination})
endfunction()

foreach(node ingestion predictor planner executive simulator
    wifi signal_topics spool transfer)
  install_program(${node} aorp_ros.ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()

install_program(gazebo_world aorp_ros.cli.gazebo_world lib/${PROJECT_NAME})
install_program(gazebo_view aorp_ros.ros.gazebo.view lib/${PROJECT_NAME})

if(AORP_INSTALL_PYTHON)
  # The generator has already called ament_python_install_package, which works only once.
  install(DIRECTORY aorp_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
  install_program(aorp aorp_ros.cli.main bin)
endif()

install(DIRECTORY config launch worlds DESTINATION share/${PROJECT_NAME} OPTIONAL
  PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  # Like the nodes, the tests run under the first python3 on the path, which has the pip packages.
  add_test(NAME pytest WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" COMMAND python3 -m pytest
    -p no:cacheprovider "--junit-xml=${PROJECT_BINARY_DIR}/test_results/pytest.xunit.xml")
  # The pytest plugins of ROS are written for an older pytest.
  set_tests_properties(pytest PROPERTIES TIMEOUT 3600 ENVIRONMENT PYTEST_DISABLE_PLUGIN_AUTOLOAD=1)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
