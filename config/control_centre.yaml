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

    # The most aircraft in one area. Above 1, spare aircraft join areas as teams. Allowed: 1 to 6.
    # Can change in flight.
    team_size: 1

    # An aircraft with no report for this long has dropped out. Allowed: 0.5 to 60 s. Can change in
    # flight.
    aircraft_timeout: 2.0

    # After a start or an outage, nobody is sent anywhere until no further UAV has been heard for
    # this long. Allowed: 0 to 120 s.
    settle_time: 3.0

    # Namespace of the topics shared with the aircraft.
    fleet: "/fleet"
