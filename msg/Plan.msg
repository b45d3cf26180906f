# The main fields of plan.json. Policy aorp has frequencies, and the others have a table.

std_msgs/Header header
string policy
float64 wait_s
float64 lower_bound_s
float64 speed
float64 power_w
Stop[] stops
float64[] frequencies  # One for each stop
Visit[] table          # One period
PairFigures[] pairs
