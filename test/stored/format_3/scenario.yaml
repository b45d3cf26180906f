/**:
  ros__parameters:
    robot: {speed: 1.0, battery_wh: 20.0, dock: [60.0, 10.0], charge_power_w: 60.0, dock_time: 15.0}
    pairs:
      yard: {region: "POLYGON ((-4 -4, 4 -4, 4 4, -4 4, -4 -4))", rate_bps: 5000000.0}
      gate: {region: "POLYGON ((30 -3, 36 -3, 36 3, 30 3, 30 -3))", rate_bps: 600000.0}
      mast: {region: "POLYGON ((-3 40, 3 40, 3 46, -3 46, -3 40))", rate_bps: 600000.0}
