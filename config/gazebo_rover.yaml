# Defaults of `aorp gazebo` and gazebo.launch.py, for worlds/rover.sdf.
# A key in the scenario overrides the same key here.
/**:
  ros__parameters:
    velocity:
      turn_rate: 1.5          # rad/s
      acceleration: 1.0       # m/s², well within the drive's limit of 3
    robot:
      speed: 1.0
      radius: 0.4             # the body's corners at 0.27 m, and the arrival tolerance
      arrival_tolerance: 0.1
      stop_time: 3.0          # seconds to brake, turn and speed up; measured trips correct it
