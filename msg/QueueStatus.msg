# How much data waits at one pair's source. Send it about once a second, whenever it can get through.

std_msgs/Header header  # When it was measured. A zero stamp means now
string pair             # A name under `pairs` in the scenario
float64 backlog_bits
