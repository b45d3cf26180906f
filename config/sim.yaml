# Defaults of sim.launch.py. A key in the scenario overrides the same key here.
/**:
  ros__parameters:
    robot:
      arrival_tolerance: 0.0  # the simulated robot stops exactly
    simulator:
      speedup: 10.0           # simulated seconds in a real one; ros2 param set changes it
      # hours: 2.0            # end the launch after this much simulated time
      # out: results          # and write summary.json to this folder
