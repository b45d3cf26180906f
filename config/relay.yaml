# Defaults of relay.launch.py. A key in the scenario overrides the same key here.
# Copy it and pass config:=FILE, or put the keys that you need in the scenario.
/**:
  ros__parameters:
    navigation:
      backend: nav2              # or mavros, or velocity for a robot without Nav2
    robot:
      arrival_tolerance: 0.25    # metres from a stop at which the navigator may halt

    # With backend velocity:
    # velocity:
    #   stamped: true            # if the base takes TwistStamped
    #   turn_rate: 1.0           # rad/s
    #   acceleration: 0.5        # m/s², no more than the base can brake at
    # pose:
    #   origin: [0.0, 0.0, 0.0]  # x, y and yaw on the map of where the odometry starts

    # With radio_nodes:=wifi. Each radio needs its mac in the scenario.
    # wifi:
    #   interface: wlan0

    # With radio_nodes:=signal_topics:
    # signal_topics:
    #   modem: {topic: modem/status, field: links.rssi, radio_field: links.peer}

    # With radio_nodes:=transfer. It runs while a pair is served.
    # transfer:
    #   command: [./move_files, "{source}", "{destination}"]
