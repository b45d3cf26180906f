# Defaults of uav.launch.py. A key in the scenario overrides the same key here.
# The scenario must give what has no safe default:
#   workspace.bounds  the area that setpoints stay within
#   robot.altitude    the height to fly at, above the ground at take-off
#   workspace.origin  [latitude, longitude] of the map's (0, 0); or, without GPS,
#   pose.origin       [x, y, yaw] on the map of the autopilot's origin
/**:
  ros__parameters:
    mavros:
      autopilot: px4           # or ardupilot
      at_dock: hold            # with a battery; return or land asks the autopilot to come down
    pose:
      source: pose
      topic: mavros/local_position/pose  # the other MAVROS topics are sought beside it
    navigation:
      feedback_timeout_s: 1.0  # an older pose pauses the mission
      climb_speed: 1.0
    robot:
      speed: 3.0
      radius: 3.0              # from keep-outs: the airframe, position error and gusts
      arrival_tolerance: 0.5
      stop_time: 2.0           # seconds for the vehicle to catch up with its setpoint
      hover_power_w: 200.0     # about right for 1.5 kg; measure yours if it has a battery
      dock_time: 60.0          # seconds to land from robot.altitude and to climb back to it
      motion_force_n: 0.0      # slow flight costs no more than hovering
      motion_power_w: 0.0
