# Nav2's usual sizes and tolerances, with pure pursuit, no sensors, and patience for a busy machine.
/**:
  ros__parameters:
    use_sim_time: true
    bond_heartbeat_period: 0.0
    enable_stamped_cmd_vel: false
bt_navigator:
  ros__parameters:
    bt_loop_duration: 100
    default_server_timeout: 5000
    wait_for_service_timeout: 60000
controller_server:
  ros__parameters:
    controller_frequency: 20.0
    costmap_update_timeout: 30.0
    failure_tolerance: 0.3
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      max_angular_accel: 6.4  # the default 3.2, since each cycle of 0.05 s lasts 0.1 s for the base
local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      width: 3
      height: 3
      update_frequency: 4.0
      publish_frequency: 1.0
      resolution: 0.05
      robot_radius: 0.22
      plugins: [static_layer, inflation_layer]
      static_layer: {plugin: "nav2_costmap_2d::StaticLayer"}
      inflation_layer:
        {plugin: "nav2_costmap_2d::InflationLayer", cost_scaling_factor: 3.0, inflation_radius: 0.7}
global_costmap:
  global_costmap:
    ros__parameters:
      update_frequency: 1.0
      resolution: 0.05
      robot_radius: 0.22
      plugins: [static_layer, inflation_layer]
      static_layer: {plugin: "nav2_costmap_2d::StaticLayer"}
      inflation_layer:
        {plugin: "nav2_costmap_2d::InflationLayer", cost_scaling_factor: 3.0, inflation_radius: 0.7}
planner_server:
  ros__parameters:
    costmap_update_timeout: 30.0
docking_server:
  ros__parameters:
    controller_frequency: 20.0
    max_retries: 1
    undock_angular_tolerance: 0.1
    controller: {transform_tolerance: 5.0}
    dock_plugins: [charger]
    charger: {plugin: "opennav_docking::SimpleChargingDock", use_battery_status: true}
    docks: [home]
    home: {type: charger, frame: map, pose: [6.2, 0.3, -1.5708]}
