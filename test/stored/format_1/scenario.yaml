# A generated world: the paper's channel, a 1% survey of it, and the truth to simulate.
/**:
  ros__parameters:
    format: 1
    survey: readings.csv
    true_channels: true_channels.json
    workspace:
      bounds: [-11.0, -18.0, 80.0, 66.0]
      resolution: 0.25
    link:
      threshold_dbm: -52.0
      p_connect: 0.7
      bandwidth_hz: 2000000.0
      spectral_efficiency: 8.0
    robot:
      speed: 1.0
    radios:
      s1:
        position: [14.41, 17.21]
      d1:
        position: [4.06, -2.54]
      s2:
        position: [46.44, 50.39]
      d2:
        position: [64.34, 32.34]
    pairs:
      p1:
        source: s1
        destination: d1
        rate_bps: 869000.0
      p2:
        source: s2
        destination: d2
        rate_bps: 5855000.0
