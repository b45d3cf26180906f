# The site that Gazebo shows by default: a barn, two pairs that are relayed and one that is carried.
# It leaves the robot's speed and size to the vehicle's file in config/.
/**:
  ros__parameters:
    workspace:
      bounds: [-5, -6, 29, 19]
      resolution: 0.2
      keep_out: ["POLYGON ((10 -6, 14 -6, 14 6, 10 6, 10 -6))"]
    channel: {gain_dbm: -55, exponent: 3.5, shadowing_db: 0, decorrelation_m: 1, multipath_db: 0}
    link:
      levels_dbm: [-82, -77, -70]
      throughputs_bps: [4000000, 12000000, 24000000]
    robot: {start: [3, 2], storage_bits: 400000000}
    radios:
      well: {position: [0, -1]}
      hut: {position: [1, 5]}
      silo: {position: [23, -1]}
      gate: {position: [24, 5]}
      camera: {position: [15, 16]}
    pairs:
      west: {source: well, destination: hut, rate_bps: 200000}
      east: {source: silo, destination: gate, rate_bps: 200000}
      carried: {source: camera, destination: hut, rate_bps: 150000}
