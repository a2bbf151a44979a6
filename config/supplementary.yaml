/**:
  ros__parameters:
    # The mesh UAVs' pose topics. Of more than three, an incident picks the triangle.
    mesh_topics:
      - "/uav1/mavros/global_position/global"
      - "/uav2/mavros/global_position/global"
      - "/uav3/mavros/global_position/global"

    # Origins of local poses, each "latitude, longitude" or "latitude, longitude, altitude": one for
    # all mesh topics, or one each.
    # mesh_origins: []

    # Velocity topics, one for each mesh topic. Empty, or "" for one UAV: found beside the pose
    # topic. "none", for one or for all: positions only.
    # velocity_topics: []

    # Where incidents arrive, as NavSatFix.
    incident_topic: "/incident"

    # Origin of the frame map, for RViz markers and clicks, as "latitude, longitude". Empty: the one
    # origin in mesh_origins, or else the first position known.
    map_origin: ""

    # GeoJSON or KML file of areas, each with a weight.
    priority_zones: ""

    # File of areas that must not be overflown: a ground station's fence, GeoJSON, KML, KMZ, ED-269
    # or ED-318.
    no_fly_zones: ""

    # The MAVLink link: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or
    # /dev/DEVICE,BAUD.
    mavlink_url: "udpin:127.0.0.1:14540"

    # A file with the MAVLink 2 signing key, as 64 hexadecimal digits. Packets that are not signed
    # with it are then ignored.
    signing_key_file: ""

    # Our autopilot's MAVLink system id. 0 takes the only autopilot on the link. Allowed: 0 to 255.
    target_system: 0

    # Our own MAVLink component id. MAVROS takes 191 too; beside it, use 192. Allowed: 2 to 255.
    component_id: 191

    # How often the optimum is recomputed. Allowed: 0.02 to 60 s. Can change in flight.
    slot: 0.1

    # predictive follows the moving optimum; slotted, the paper's scheme, flies to each slot's
    # optimum and waits. Allowed: predictive, slotted. Can change in flight.
    tracking: "predictive"

    # How the optimum is found. Allowed: exact, paper, isosceles, incenter, circumcenter, centroid,
    # exhaustive. Can change in flight.
    method: "exact"

    # Grid step of the exhaustive method. Allowed: 0.1 to 100 m. Can change in flight.
    grid_step: 1.0

    # How an incident picks its three UAVs: the mesh triangle around it, or the paper's three
    # nearest. Allowed: delaunay, nearest.
    area_rule: "delaunay"

    # Assumed age of an arriving pose when no mesh UAV's stamps agree with our clock. Allowed: 0 to
    # 2 s. Can change in flight.
    pose_delay: 0.2

    # A fix that implies a faster mesh UAV is dropped. Allowed: 1 to 150 m/s.
    mesh_max_speed: 30.0

    # A UAV with no good fix for this long is silent. 0 follows each UAV's own rate. Allowed: 0 to
    # 30 s. Can change in flight.
    mesh_timeout: 0.0

    # Horizontal distance that an aircraft keeps from every UAV whose position arrives. Allowed: 0
    # to 500 m. Can change in flight.
    min_separation: 10.0

    # Distance kept from the autopilot's fences and from no-fly zones. Allowed: 1 to 100 m.
    fence_margin: 5.0

    # Relative camera reach of each mesh UAV, then ours. Empty: all equal. Allowed: 0.01 to 100.
    # reach: []

    # Height above the ground of each mesh UAV, then ours. Empty: heights do not count, unless
    # height_datums is set. Allowed: 0 to 5000 m.
    # heights: []

    # Take heights from the poses. What their altitudes are measured from: one value for all mesh
    # UAVs, or one each. Allowed: ellipsoid, amsl, ground, home.
    # height_datums: []

    # For vertical_separation, and to tell a UAV on the ground: what the altitudes of poses are
    # measured from, where neither their source nor height_datums says. Allowed: unknown, ellipsoid,
    # amsl, ground, home.
    separation_datum: "unknown"

    # How often setpoints are sent, whatever the slot. Allowed: 10 to 50 Hz.
    setpoint_rate: 20.0

    # Arm, take off and enter OFFBOARD or GUIDED, once. Otherwise the pilot's mode switch starts the
    # tracking.
    auto_start: false

    # Flight height. Allowed: 2 to 5000 m. Can change in flight.
    altitude: 30.0

    # What altitude counts from: home, or the ground below the aircraft. Allowed: home, ground. Can
    # change in flight.
    altitude_above: "home"

    # The least height above known ground, unless altitude is less. Allow for trees and wires.
    # Allowed: 2 to 500 m. Can change in flight.
    min_clearance: 20.0

    # The greatest height above the ground. Allowed: 2 to 5000 m. Can change in flight.
    ceiling: 120.0

    # Horizontal speed limit. Allowed: 0.1 to 25 m/s. Can change in flight.
    max_speed: 5.0

    # Horizontal acceleration limit. Allowed: 0.5 to 10 m/s². Can change in flight.
    max_acceleration: 3.0

    # Vertical speed limit. Allowed: 0.2 to 5 m/s. Can change in flight.
    max_climb: 2.0

    # Setpoints stay within this distance of home. Allowed: 10 to 100000 m. Can change in flight.
    max_range: 1000.0

    # A UAV known to be this far above or below is not avoided. 0 avoids all. Allowed: 0 to 500 m.
    # Can change in flight.
    vertical_separation: 0.0

    # What the aircraft does when ADS-B shows a manned aircraft that would come too near. Allowed:
    # give_way, warn. Can change in flight.
    traffic_action: "give_way"

    # Where the nose points: hold keeps the heading, path follows the motion, area faces the
    # incident or else the triangle's middle. Allowed: hold, path, area. Can change in flight.
    yaw: "hold"

    # How long the aircraft flies on after mesh_timeout, before it brakes and holds. Allowed: 0 to
    # 10 s. Can change in flight.
    coast_time: 0.5

    # How long the aircraft holds before it takes mesh_loss_action. Allowed: 0 to 3600 s. Can change
    # in flight.
    mesh_loss_time: 30.0

    # What follows mesh_loss_time without a target. Allowed: hold, return, land. Can change in
    # flight.
    mesh_loss_action: "hold"

    # What the aircraft does when its incident is cleared. Allowed: wait, return. Can change in
    # flight.
    idle_action: "wait"

    # Who computes the target: this node, or a control centre. Allowed: distributed, centralized.
    control: "distributed"

    # The control centre is silent after this long. Allowed: 0.2 to 30 s. Can change in flight.
    centre_timeout: 1.0

    # What the aircraft does when its battery only just lasts for the way home. Allowed: return,
    # warn. Can change in flight.
    battery_action: "return"

    # The charge to land with. Allowed: 0 to 80 %. Can change in flight.
    battery_reserve: 20.0

    # Whose curve turns the voltage into a charge, by which the reported one is checked. Allowed:
    # lipo, liion.
    battery_chemistry: "lipo"

    # Cells in series. 0 counts them from the voltage, which misses 7, 9, 11 and 13. Allowed: 0 to
    # 24.
    battery_cells: 0

    # Where a MAVLink gimbal looks: straight down, at the incident, or at the middle of the ground
    # that our aircraft serves. Allowed: off, down, incident, served. Can change in flight.
    camera: "off"

    # File of the ground's heights: a GeoTIFF or an SRTM .hgt. Empty: only what the autopilot knows
    # of the ground.
    terrain: ""

    # Global pose topics of other aircraft to keep min_separation from, such as other supplementary
    # UAVs' position. Our own is skipped.
    # traffic_topics: []

    # Namespace of the topics shared with one control centre.
    fleet: "/fleet"

    # File or folder for an MCAP flight record. No file is ever replaced. The default folder gets
    # only the flights, up to 1 GB. Empty: none.
    record: "$ROS_HOME/esd_planner/records"
