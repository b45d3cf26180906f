# Defaults of `aorp gazebo` and gazebo.launch.py, for worlds/multicopter.sdf.
# A key in the scenario overrides the same key here.
/**:
  ros__parameters:
    velocity:
      acceleration: 1.0       # m/s², well within the controller's limit of 3
    navigation:
      feedback_timeout_s: 1.0 # an older pose pauses the mission
      climb_speed: 1.0
    robot:
      altitude: 3.0           # it climbs to this at its first goal
      speed: 2.0
      radius: 0.7             # the rotors' tips at 0.38 m, and the arrival tolerance
      arrival_tolerance: 0.3
      stop_time: 2.0          # seconds to brake and speed up; measured trips correct it
      hover_power_w: 200.0    # about right for 1.5 kg; only the energy figures use it
      motion_force_n: 0.0     # slow flight costs no more than hovering
      motion_power_w: 0.0
