"""Every warning, wait and refusal of the nodes, with its level and its remedy.

A remedy is said with its notice. One that would only crowd the log and the radio is the kind's
docstring instead. `scripts/tables.py` prints both in docs/troubleshooting.md.
"""

from __future__ import annotations

from functools import reduce

from esd_planner.model.notices import Kind, Level, Notice, gravest

NEWS, WAIT, WARNING, ALERT, URGENT, FAILURE = Level


class Plain(Kind):
    """The frames of other notices, and what needs no remedy. The manual lists none of them."""

    TEXT = NEWS, "{text}"
    STATE = NEWS, "{state}: {reason}"
    INCIDENT = NEWS, "Incident {name!r} is {summary}"
    BOTH = NEWS, "{first}; {second}"
    ZONES_TOO_HIGH = (
        NEWS,
        "these zones do not count, since they begin at or above the ceiling: {zones}",
    )
    ZONES_EXPIRED = NEWS, "these zones do not count, since they have expired: {zones}"
    ZONES_OFF_HOURS = NEWS, "these zones do not count until their hours are near: {zones}"
    ZONES_IN_HOURS = NEWS, "these zones count, since their hours have begun or are near: {zones}"
    ZONES_PASSED = NEWS, "these zones may be passed below or above: {zones}"


def news(text: str) -> Notice:
    """Something that has gone as it should."""
    return Plain.TEXT(text=text)


def joined(first: Notice, *more: Notice | None) -> Notice:
    """Several notices as one sentence."""
    others = list(filter(None, more))
    whole = reduce(lambda before, each: Plain.BOTH(first=before, second=each), others, first)
    return whole.at(gravest([first, *others])) if others else first


class LinkNotice(Kind):
    """The link to the autopilot"""

    NO_HEARTBEAT = WAIT, "waiting for a heartbeat"
    """Check the autopilot's power and the wiring."""
    SILENT_PORT = WAIT, "waiting for a heartbeat on {url}", "check the wiring and mavlink_url"
    BAD_PORT = WAIT, "waiting for a heartbeat on {url} ({cause})"
    """The cause is one of the next rows, or the system's own words."""
    PORT_TAKEN = (
        WARNING,
        "another program has it open",
        "stop that program, or give each its own port",
    )
    PORT_DENIED = WARNING, "permission denied", "a serial device needs the group dialout"
    FOREIGN_ADDRESS = WARNING, "this machine has no such address", "give its own, or use udpout"
    PORT_ERROR = WARNING, "{error}"
    NOISE = WARNING, "bytes arrive, but no heartbeat", "check the baud rate, and for MAVLink 2"
    UNSIGNED = WARNING, "packets arrive, but are not signed with our key", "give both ends one key"
    OUTDATED = (
        WARNING,
        "signed packets arrive, but are dated over a minute ago",
        "set this computer's clock, and let the autopilot get GNSS time",
    )
    WHICH_SYSTEM = (
        WAIT,
        "waiting for target_system to say which autopilot is ours: the link has {systems}",
    )
    """Set target_system to this aircraft's id."""
    NOT_THAT_SYSTEM = WAIT, "waiting for a heartbeat of target_system {id}: the link has {systems}"
    """Correct target_system."""
    SECOND_SYSTEM = WARNING, "staying with system {id} of {systems}", "set target_system to it"
    OTHER_VEHICLE = WAIT, "waiting for a PX4 or ArduPilot multirotor: system {id} is {vehicle}"
    """Connect a multicopter, or choose one with target_system."""
    NO_TELEMETRY = (
        WAIT,
        "waiting for telemetry: the autopilot sends heartbeats, but does not answer requests",
        "check the way to it, and whether it needs signing_key_file",
    )
    NO_ANSWER = FAILURE, "system {id} sends on {url}, but never answers", "check {suspects}"
    TIMED_OUT = FAILURE, "timed out {cause}"
    SLOW = (
        WARNING,
        "we ask for 20, so the link is too slow or loses packets",
        "raise the baud rate, or turn other streams down",
    )
    ID_CLASH = (
        WARNING,
        "another program, such as MAVROS, also sends as component {id}, so each gets the other's "
        "answers",
        "set component_id to a free one, such as {free}",
    )
    NO_POSITION = WAIT, "waiting for the autopilot's position"
    """Wait for a GNSS fix under open sky."""
    BAD_POSITION = WAIT, "waiting for the autopilot's position: {cause}"
    NO_HOME = WAIT, "waiting for the autopilot's home position"
    """The autopilot sets home after its first fix."""
    NO_PARAMETERS = WAIT, "waiting for the autopilot's parameters and fence"
    """If this lasts, end any transfer by a ground station, and look for packet loss."""
    FAILSAFE_DUE = WAIT, "waiting for the autopilot's failsafe, after a gap in the setpoints"
    SILENT = WARNING, "the autopilot is silent", "take over, and check the wiring"
    UNHEARD = WARNING, "the autopilot does not hear us", "check the wire to its RX pin"
    GAP = WARNING, "our setpoints had a gap, so the autopilot's failsafe may come first"
    """Lighten the computer's load, and check its swap and its temperature."""
    REBOOTED = WARNING, "the autopilot has rebooted"
    """Take over, and check its power."""
    NO_TRAFFIC = (
        WARNING,
        "No position of {systems} on {url}",
        "check its radio and its id, and with rate 0 its stream rates",
    )


class MeshNotice(Kind):
    """The mesh's topics"""

    UNHEARD = WAIT, "waiting for {uavs}"
    """A warning for each topic follows after 3 s."""
    TOO_FEW = WAIT, "waiting for three mesh UAVs"
    NO_PUBLISHER = WARNING, "nobody publishes {topic}"
    """Correct mesh_topics, or start the publisher."""
    SIMILAR_TOPICS = WARNING, "similar pose topics: {topics}"
    NO_DISCOVERY = (
        WARNING,
        "no pose topic is visible with ROS_DOMAIN_ID={domain}",
        "use one id everywhere, allow discovery beyond localhost, and check the firewall",
    )
    SHARED_NAMES = WARNING, "ArduPilot aircraft share their DDS topics unless DDS_USE_NS is 1"
    WRONG_TYPE = WARNING, "{topic} has the type {type}", "it must be one of {types}"
    NO_PACKAGE = WARNING, "{topic} has the type {type}", "install and source {package} to read it"
    NEW_TYPE = WARNING, "{topic} has changed its type to {type}"
    """The node subscribes again by itself."""
    NO_MESSAGE = WARNING, "{topic} has a publisher, but no message arrives"
    """Check `connected` in MAVROS's `state` topic."""
    OTHER_PX4_MSGS = WARNING, "px4_msgs must match the firmware"
    NO_STREAMS = WARNING, "on ArduPilot, request the streams: {command}"
    NO_GNSS = WARNING, "{topic} has no GNSS fix yet"
    """MAVROS also says so while it gets no GPS_RAW_INT."""
    NO_ORIGIN = (
        WARNING,
        "{topic} carries local poses, but has no origin",
        "set {option} to one origin for all mesh topics or one for each, written as {example}",
    )
    OWN_ORIGIN = (
        WARNING,
        "{topic} counts from its own autopilot's origin",
        "give {option} one origin for each topic, or use their global positions",
    )
    ALL_NEAR_ZERO = (
        WARNING,
        "the poses of {topics} all lay near 0, 0, so each UAV seems to count from a separate "
        "origin of its own",
        "give {option} one origin for each topic, or use their global positions",
    )
    NO_VELOCITY = WARNING, "{topic} gets no velocity from {source} of velocity_topics: {cause}"
    """Correct velocity_topics. Until then, positions alone are used."""
    NO_STATE = WARNING, "{cause}, or we may miss that the UAV has landed or is leaving"
    NO_FIX = WAIT, "no good fix yet"
    DROPPED = WARNING, "{count} dropped, the last as {why}"
    """Check its GNSS, that it sends degrees, and mesh_max_speed if it is really so fast."""
    SILENT = FAILURE, "silent for {silence_s:.1f} s", "restore its link"
    CONFUSED = FAILURE, "not followed, since either of two UAVs may be the right one"
    SILENT_CORNER = WARNING, "no good fix from {uavs}"
    """Restore that UAV's link. Tracking resumes by itself."""
    FROZEN = (
        WARNING,
        "{uav} is frozen: it stopped dead from speed, and repeats one position",
        "have its relay publish each position once",
    )
    DOUBLED = (
        WARNING,
        "{uav} is doubled: two UAVs send under this name",
        "give each a topic and a system id of its own",
    )
    INACCURATE = (
        WARNING,
        "{uav} is inaccurate: it claims an accuracy of {accuracy_m:.0f} m, so it is not followed "
        "and gets more room",
        "check its GNSS",
    )
    DEAD_RECKONING = (
        WARNING,
        "{uav} is dead reckoning, so it is not followed and gets more room",
        "check its GNSS",
    )
    BAD_VELOCITY = (
        WARNING,
        "{uav} reports a velocity that contradicts its positions, so it is set aside",
        "check its frame, and that it is filled in",
    )
    LATE = (
        WARNING,
        "{uav} is late by {lag_s:.1f} s, so it gets more room",
        "lower the rates or the traffic on its radio",
    )
    LATER = (
        WARNING,
        "{uav} is late by {lag_s:.1f} s more than it was, so it gets more room",
        "lower the rates or the traffic on its radio",
    )
    LATE_OR_BEHIND = (
        WARNING,
        "{uav} is late by {lag_s:.1f} s, or its clock is behind, so it gets more room",
        "synchronise the clocks, and if the delay is real, shorten it or set pose_delay to it",
    )
    NOT_AIRBORNE = WAIT, "waiting for {uavs} to take off"
    LANDED = ALERT, "{uav} is on the ground, so it is no corner"
    """Launch it."""
    LEAVING = ALERT, "{uav} is returning or landing, so it is no corner"
    """Send it back to its post."""
    NO_HEIGHT = WAIT, "waiting for {height}", "without it, give heights in place of height_datums"
    FAR_AWAY = (
        WARNING,
        "the optimum is {away_km:,.0f} km from home",
        "check the mesh topics and their origins",
    )


class CheckNotice(Kind):
    """The preflight checks"""

    NO_ROS = FAILURE, "ROS 2 is not installed or not sourced", "source it, or give --no-mesh"
    UNKNOWN_RELEASE = (
        WARNING,
        "{firmware} {release} is {age} than those that we know, {first} to {last}",
        "fly it in SITL first",
    )
    NO_VERSION = WARNING, "it does not tell its version", "see that it is a supported one"
    UNSAFE_PARAMETER = FAILURE, "{name} is {value:g}", "set it to {advice}, or {danger}"
    UNREAD_PARAMETER = WARNING, "{name} is not reported", "see that it is {value:g}"
    UNREAD = WARNING, "the autopilot does not report {names}", "check in the ground station"
    PRE_ARM = FAILURE, "waiting for the autopilot's pre-arm checks", "the ground station says why"
    NO_POSITION = FAILURE, "the autopilot has no {missing} yet", "wait for a fix under open sky"
    NO_FENCE = WARNING, "no fence is on, so only the node limits the range"
    """Turn one on."""
    FENCE_UNREAD = FAILURE, "the polygon fence has not been read yet"
    """End any transfer by a ground station, and wait."""
    FENCE_DAMAGED = (
        FAILURE,
        "the polygon fence cannot be read, and may be crossed: {why}",
        "upload it again",
    )
    FENCE_DATUM = (
        FAILURE,
        "{name}_TP is {frame:g}, so {name} counts from a level that we do not know; we count it "
        "from home, and may cross it",
        "set it to 1 (Above Home)",
    )
    TERRAIN_FENCE = (
        FAILURE,
        "the fence counts from the terrain, which we do not know, so we may cross it",
        "give the autopilot terrain data, or set terrain",
    )
    LEVEL_GROUND = (
        WARNING,
        "the ground ahead is not known, and is taken to be level",
        "set terrain to an elevation file, or choose an altitude that clears all hills",
    )
    TERRAIN_UNREAD = FAILURE, "waiting for {name} to be read"
    """If this lasts, cut the file to the site, or move it to a faster disk."""
    TERRAIN_ELSEWHERE = (
        FAILURE,
        "{name} has no height for home at {home}: it covers {covers}",
        "set terrain to a file for this site",
    )
    BAD_TERRAIN = FAILURE, "the ground cannot be read: {error}"
    """Export or download the file again."""
    NO_ROOM = (
        FAILURE,
        "the autopilot's fence leaves no height to fly at: we must stay above {bottom_m:g} m and "
        "below {top_m:g} m",
    )
    """Change ceiling or the fence."""
    FENCED_HEIGHT = WARNING, "the autopilot's fence {verb} the altitude to {height_m:g} m"
    """Keep altitude 2 m inside the fence's floor and ceiling."""
    NO_MONITOR = (
        FAILURE,
        "BATT_MONITOR is 0, so the autopilot knows of no battery",
        "set up its monitor",
    )
    FAILSAFE_WARNS = FAILURE, "{name} is 0, which only warns", "set it to {advice}"
    FAILSAFE_UNSET = (
        FAILURE,
        "{volts} and {capacity} are 0, so {action} never acts",
        "set one of them",
    )
    TOO_FEW_CELLS = (
        FAILURE,
        "{name} is {value:g}, so the pack always seems full",
        "set it to {cells}",
    )
    FAILSAFE_LATE = (
        FAILURE,
        "{name} is {value:g}, at which this {cells}S {chemistry} pack is already empty",
        "set it to {advice_v:.1f}, or correct battery_cells or battery_chemistry",
    )
    TOO_FEW_FIXES = FAILURE, "too few fixes", "a slow source needs a longer --timeout"
    SLOW_SOURCE = WARNING, "close tracking needs 1 Hz or more, and under 1 s of delay"
    """Raise its rate, and send its velocity too."""
    OUT_OF_RANGE = WARNING, "max_range is only {range_m:g} m", "raise it, or take off nearer"
    ZONES_UNCHECKED = WARNING, "not checked: the aircraft has no position"
    """Check the zones again with a GNSS fix."""
    BAD_ZONES = FAILURE, "{error}"


class ZoneNotice(Kind):
    """The heights and hours of zones"""

    UNRESOLVED = WARNING, "these zones are taken to be in force, since {cause}: {zones}"
    """Correct the file, give a terrain file, or wait for the GNSS receiver's time and height."""
    HOME_INSIDE = FAILURE, "home lies in no-fly zone {zone}", "take off outside it"
    BEGINS_SOON = (
        FAILURE,
        "no-fly zone {zone} closes home at {time} UTC",
        "take off elsewhere, or when it has ended",
    )
    LAND_BY = ALERT, "land by {time} UTC, when no-fly zone {zone} closes home or the way to it"
    """If the node flies the aircraft, it returns in time."""
    CURFEW = WARNING, "no-fly zone {zone} closes home or the way to it"
    """Start again when its hours have ended."""


class ControlNotice(Kind):
    """Taking the aircraft, and giving it up"""

    NO_CLOCK = WAIT, "waiting for /clock, since use_sim_time is set"
    """Start the simulator, or set use_sim_time to false."""
    PILOT = WAIT, "waiting for the pilot to {action} to {mode}"
    CALLED = ALERT, "the control centre calls: take off if need be, and switch to {mode} now"
    NOT_TAKEN = URGENT, "we do not take the aircraft: {cause}"
    DISARMED = WAIT, "the aircraft is disarmed, and without auto_start we never arm it"
    """Arm it first, or set auto_start."""
    SPOT_TAKEN = WAIT, "waiting for {uav} to leave the take-off spot"
    """Move it, or take off further from it."""
    TRAFFIC_FIRST = WAIT, "waiting for the manned aircraft {name} to pass"
    """A parked one counts for two minutes, and for ever if its height is missing or too great.
    Have its transponder switched off, or set traffic_action to warn."""
    MESH_UNSURE = (
        URGENT,
        "we cannot tell whether the mesh flies",
        "call start, or publish the flight state of {uavs}",
    )
    HELD = WAIT, "hold was called", "waiting for start"
    AUTO_START_USED = WAIT, "auto_start has had its one use, so call start"
    LIFTED = WAIT, "a ground station has taken off in {mode}", "call start, or select it anew"
    NOT_OBEYED = WARNING, "the autopilot did not {verb}{because}"
    """It has ignored or refused five requests. Resolve its reason, and call start."""
    REFUSED = WARNING, "{command}: {result}{because}"
    MODE_SELECTED = NEWS, "{mode} was selected"
    FAILSAFE = WARNING, "a failsafe flies {mode}"
    """Resolve the cause that the ground station shows, and call start."""
    RESUME = WAIT, "{cause}", "{switch}call start to resume"
    STREAMING_AGAIN = WAIT, "{cause}", "we stream again, and go on if no other failsafe stands"
    ON_THE_GROUND = WARNING, "the aircraft is on the ground"
    """A return acts only in flight."""
    NOT_OUR_MODE = WARNING, "the aircraft is in {mode}, which we never override"
    """Use the transmitter or the ground station."""
    HOMEWARD = WARNING, "the aircraft is flying home", "call start, or select another mode"
    HANDED_OVER = WARNING, "the autopilot is {state}", "call start to take it back"


class FlightNotice(Kind):
    """In flight"""

    NO_POSITION = WARNING, "the autopilot reports no position", "be ready to take over"
    INVALID_POSITION = (
        WARNING,
        "the autopilot has marked its position as invalid",
        "check its GNSS and compass",
    )
    NO_VERDICT = (
        WARNING,
        "the autopilot does not say whether its position is valid",
        "check that the link carries its estimator's status",
    )
    TELEMETRY_LATE = (
        WARNING,
        "the autopilot's telemetry is {lag_s:.1f} s behind",
        "raise the baud rate, or turn other streams down",
    )
    ESTIMATE_JUMPED = WARNING, "the autopilot's estimate has jumped, so the path begins anew"
    """Be ready to take over. Check its GNSS and compass."""
    HOME_JUMPED = (
        URGENT,
        "home has jumped by {jump_m:.0f} m",
        "set it back, or call start to accept it",
    )
    IGNORED = (
        URGENT,
        "the autopilot ignores our setpoints",
        "take over, and check its fence and what else commands it",
    )
    CARRIED_OFF = URGENT, "the wind carries the aircraft off", "take over, or we end the flight"
    HEADWIND = (
        URGENT,
        "the aircraft is at its top airspeed, and falls behind",
        "slow the mesh, or wait for less wind",
    )
    OUTPACED = URGENT, "the mesh is faster than {limits}", "raise that above {speed_m_s:.0f} m/s"
    OUTCLIMBED = URGENT, "the slope slows the aircraft, and it falls behind", "raise max_climb"
    NO_NEARER = (
        URGENT,
        "the aircraft gets no nearer to the optimum",
        "check max_acceleration, and for UAVs in its way",
    )
    UNREACHABLE = WARNING, "the target cannot be reached: {cause}"
    """It waits at the nearest allowed point. Move the mesh, or widen the limit."""
    BEYOND = WARNING, "it is beyond {limit}"
    BARRED = WARNING, "a no-fly zone or a fence bars the way"
    TOO_STEEP = WARNING, "the ground bars the way"
    """No height there keeps min_clearance under the ceiling, the fence and the zones."""
    GROUND_UNKNOWN = (
        ALERT,
        "the ground here is not known, and is taken to be level",
        "watch the aircraft's height",
    )
    RANGEFINDER_BLIND = (
        ALERT,
        "the rangefinder's reading stays as we climb, so it is ignored",
        "watch the height, and check for smoke, dirt or a load",
    )
    OCCUPIED = WARNING, "it is within min_separation of {uav}"
    """Move that UAV, or spread the mesh out."""
    BLOCKED = WARNING, "{uav} hovers in the way"
    DRAWN_AWAY = (
        ALERT,
        "{uav} has drawn the aircraft {away_m:.0f} m from {origin}",
        "bring it back, or call hold",
    )
    FOUND_HIGHER = (
        WARNING,
        "keeping the {height_m:g} m at which the aircraft was found, since home may have moved",
        "change altitude to leave that height",
    )
    NO_GIMBAL = WARNING, "the autopilot reports no gimbal", "set one up there, or set camera to off"
    GIMBAL_MOVED = (
        WARNING,
        "an operator has moved the gimbal",
        "set camera to off and back to point it again",
    )
    GIMBAL_TAKEN = (
        WARNING,
        "an operator has the gimbal's control",
        "we point it once that is released",
    )


class TrafficNotice(Kind):
    """Manned aircraft"""

    NEAR = ALERT, "{name} at {bearing_deg:03d}°, {away_km:.1f} km, will pass near"
    """Look out for it. The bearing is true, from our aircraft."""
    GIVING_WAY = URGENT, "giving way to {name} at {bearing_deg:03d}°, {away_km:.1f} km"
    """Watch it. The aircraft goes back to work by itself."""
    CONFLICT = URGENT, "{name} at {bearing_deg:03d}°, {away_km:.1f} km, will come too near"
    """Give way yourself: the node does not fly now, or traffic_action is warn."""
    NO_ESCAPE = (
        URGENT,
        "cannot get clear of {name} at {bearing_deg:03d}°, {away_km:.1f} km",
        "take over",
    )


class HomewardNotice(Kind):
    """The battery and the way home"""

    NO_BATTERY = (
        FAILURE,
        "we know nothing of the battery",
        "set up its monitor, or set battery_action to warn",
    )
    UNREPORTED = (
        ALERT,
        "the autopilot reports no battery charge or voltage",
        "set up its battery monitor",
    )
    TOO_LOW = FAILURE, "the battery is too low for a flight", "change it, or lower battery_reserve"
    CHARGE_SILENT = (
        ALERT,
        "{pack}the battery's charge is not reported, so we go by its trend and voltage",
    )
    """Check the battery monitor."""
    CHARGE_UNSTEADY = ALERT, "{pack}the battery's charge jumps or sags, so we go by its trend"
    """Calibrate the battery monitor."""
    CHARGE_STUCK = ALERT, "{pack}the battery's charge has stopped changing", "check its monitor"
    CHARGE_BELIED = (
        ALERT,
        "{pack}the battery's voltage is too low for its charge, so we go by the voltage",
        "check its capacity, battery_chemistry and battery_cells",
    )
    LOW = ALERT, "battery at {per_cent:.0f} %: {left_s:.0f} s left to stay"
    DUE = ALERT, "battery at {per_cent:.0f} %: it is time to fly home"
    """If battery_action is warn, bring it home yourself."""
    SPENT = WARNING, "the battery only just lasts for the way home"
    NO_RESTART = WARNING, "the battery is spent", "set battery_action to warn to fly on"
    MAY_NOT_LAST = ALERT, "the battery may not last for the way home", "watch where it comes down"
    OUT_OF_REACH = ALERT, "home is out of reach; landing {away_m:.0f} m from it"
    """Take over if that ground is not clear."""
    STUCK = ALERT, "we get no nearer to home: {cause}", "take over, or call return for RTL"
    BESIDE = ALERT, "landing {away_m:.0f} m beside home: {cause}"
    """Keep that spot clear, or take over."""
    BLIND = ALERT, "the return waits for a position", "select RTL to go at once"
    BLOWN_OFF = WARNING, "the wind has carried the aircraft off for 10 s"
    """Take over and descend, or wait for less wind."""
    GAVE_UP = (
        WARNING,
        "mesh_loss_time has passed, and mesh_loss_action is {action}",
        "restore the mesh, and call start",
    )
    RTL_CALLED = WARNING, "by RTL, since return was called a second time"
    """No RTL avoids hills, other aircraft or the node's zones, so be ready to take over."""
    RTL_UNREADY = WARNING, "by RTL, since we are {cause}"
    RTL_UNFIT = WARNING, "by RTL, since a check fails"
    RTL_BLIND = WARNING, "by RTL, since we have no position to fly by"
    RTL_TOO_HIGH = WARNING, "by RTL, since home is higher than we may fly"
    RTL_IGNORED = WARNING, "by RTL, since our setpoints are ignored"
    DESERTED = ALERT, "returning by RTL: guidance has given no order for {time_s:g} s"
    """Take over, and report it with the log."""


class ComputerNotice(Kind):
    """The companion computer"""

    STOOD_STILL = ALERT, "the node stood still for {time_s:.1f} s", "check the computer's load"
    HUNG = FAILURE, "no setpoints are sent: the planner has hung for {time_s:.0f} s", "take over"
    CRASHED = (
        FAILURE,
        "no setpoints are sent, because of an internal error: {error!r}",
        "take over, and report it with the log and the record",
    )
    NO_ANSWER = WARNING, "the planner does not answer", "use the RC or the ground station"
    SOLVING = WAIT, "waiting for the solver"
    SLOW_SOLVE = (
        WARNING,
        "a solve has taken more than {time_s:g} s",
        "simplify the zones, raise grid_step, or use method exact",
    )
    NO_PLACE = WARNING, "{error}", "move the mesh, or correct the zones"
    PLANNER_RAISED = WARNING, "the planner raised {error!r}", "report it with the record"
    UNSUITED = WARNING, "method {method} does not suit this triangle, so the exact solver is used"
    SLOW_SIMULATOR = (
        WARNING,
        "the simulator runs at {pace:.2f} times the node's clock, which widens the gap",
        "lighten the machine's load, or run on its /clock with use_sim_time",
    )
    NO_RECORD = WARNING, "the record {path} cannot be created: {why}"
    """Give another path, or move old records away. The node keeps trying."""
    SLOW_DISK = WARNING, "the disk is too slow: {path} lacks {count} entries"
    """Record to another disk. The flight is not affected."""
    UNFINISHED = WARNING, "the disk is too slow: {path} may lack its end"
    RECORD_STOPPED = WARNING, "recording to {path} has stopped: {why}"
    NO_NOTE = (
        WARNING,
        "{path} cannot be written ({why}), so a restart would forget a hold, a return and the "
        "take-off's height",
        "set ROS_HOME to a writable folder",
    )


class FleetNotice(Kind):
    """Incidents and the control centre"""

    NO_INCIDENT = WAIT, "waiting for an incident"
    """With more than three mesh UAVs, publish one."""
    REFUSED = WARNING, "Incident {name!r} is refused: {cause}"
    UNSERVED = WARNING, "incident refused: {cause}"
    BAD_POSITION = WARNING, "its {which} is {defect}"
    """Publish it again, in degrees."""
    TOO_FAR = WARNING, "it is {away_m:,.0f} m from home; max_range is {range_m:,g} m"
    """Check its position, or raise max_range."""
    OUT_OF_RANGE = (
        WARNING,
        "it is out of every aircraft's range: {away_m:,.0f} m from the home of {aircraft}, which "
        "may fly {range_m:,.0f} m",
    )
    QUEUED = WAIT, "it waits until {name!r} is cleared"
    """An aircraft serves one incident at a time."""
    FOR_THE_CENTRE = WARNING, "with control centralized, the centre takes it"
    """Publish the incident to the centre."""
    WRONG_FRAME = WARNING, "the click is in the frame {frame!r}", "set RViz's fixed frame to map"
    NO_MAP = WARNING, "the map has no origin yet", "set map_origin"
    NO_CENTRE = (
        WAIT,
        "waiting for the control centre",
        "it needs the same fleet and ROS_DOMAIN_ID as we have",
    )
    NO_DUTY = WAIT, "the control centre has no duty for us"
    CENTRE_SILENT = WARNING, "the control centre is silent; {instead}"
    """Restart it, or raise centre_timeout."""
    TEAM_ADRIFT = WARNING, "the control centre is silent, and only it can place a team"
    ORDER_REFUSED = WARNING, "order for {name} refused: {cause}"
    NOT_CENTRALIZED = WARNING, "order refused: control is distributed"
    """Set control to centralized."""
    ORDERS_LATE = WARNING, "orders are dropped: they come later than centre_timeout"
    """Mend the network, or raise centre_timeout."""
    MALFORMED = WARNING, "{what} is dropped: {error}", "run the same version everywhere"
    NO_AIRCRAFT = WAIT, "waiting for a supplementary UAV", "it needs control set to centralized"
    SETTLING = WAIT, "waiting for the rest of the fleet"
    """The centre waits settle_time after the last newcomer."""
    NONE_FREE = WARNING, "no aircraft in range is free"
    """Add one, or change a spare's battery and call its start."""
    NO_SPARE = (
        WARNING,
        "no spare is ready, so the area will be left in {left_s:.0f} s",
        "change a spare's battery, and call its start",
    )
    NO_TEAM_PLACES = WARNING, "the team has no places: {error}"
    """Lower team_size, or check the zones."""
    UNAVAILABLE = WARNING, "Aircraft {name} is not available: {state}", "its own log says why"
    AIRCRAFT_SILENT = WARNING, "Aircraft {name} is silent"
    UAV_SILENT = WARNING, "{uav} is silent"
    SECOND_CENTRE = (
        WARNING,
        "another centre is on {topic}, or has just died",
        "give each centre a fleet of its own",
    )
    OVERLOADED = WARNING, "a step took {time_s:.2f} s", "split the fleet between centres"
