"""The tuned values of the horizontal path. They are no parameters: only a campaign judges them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    """A share is of a limit, and a weight makes a critic's measure a cost in metres per second."""

    # The pursuit of the goal.
    braking_share: float = 0.5
    """Of max_acceleration. The rest is left for turning, and for whatever else moves."""
    gains_per_s: tuple[float, float] = 1.5, 5.0
    following_gains_per_s: tuple[float, float] = 0.9, 3.1
    """On position and velocity. A predicted optimum shifts with every fix, so it gets less."""
    preview_s: float = 0.4
    """The aircraft is slow to tilt, so it aims for the velocity that the optimum has by then."""
    straight_rad: float = math.radians(30.0)
    """A lesser bend of the route needs no braking."""

    # The leash between the path and the aircraft.
    leash_m: float = 4.0
    """The path slows when it leads the aircraft by this, and stops at twice this."""
    coming_m_s: float = 0.5
    """An aircraft that closes on the path more slowly gets a shorter leash."""
    tow_leashes: float = 2.5
    """An aircraft that is carried further off, as by the wind, takes the path along."""
    stray_m: float = 1.0
    """An aircraft that is further off the path towards a wall has the path make room."""
    catch_up_per_s: float = 1.0
    """About the position gain of both autopilots."""
    usual_lead_s: float = 3.0
    """A lead that lasts this long comes from drag, wind or late reports, and adds no speed."""

    # The shaping of the acceleration.
    turn_over_s: float = 0.15
    """It goes from nothing to its limit in this time, unless safety needs it sooner."""
    shaper_shares: tuple[float, float] = 0.8, 1.5
    """Of the autopilot's acceleration and jerk: what its own path follows without a swing."""
    on_station_m: float = 1.0
    """A dodge's caution lasts until the path is this near to its goal again."""
    transit_m: float = 8.0
    easing_per_s: float = 0.8
    """Further from the goal, calm matters more than quickness, so we near max_speed gently."""
    catching_up_m: float = 3.5
    """So far behind a moving optimum, the aircraft might race to max_speed and beyond."""
    dodge_share: float = 0.85
    speed_lead_s: float = 0.8
    """A dodge takes this share of the acceleration, and none that passes max_speed so soon."""

    # The other UAVs. Each layer keeps a little further out than the next, so that the next seldom
    # has to act. The innermost covers the aircraft's own error from its setpoint.
    goal_buffer_m: float = 3.5
    dodge_buffer_m: float = 3.0
    route_buffer_m: float = 2.7
    limit_buffer_m: float = 2.0
    reaction_s: float = 1.0
    """Half for us to see that a UAV has turned, and half for ArduCopter's jerk limit."""
    standing_m_s: float = 1.0
    """A slower UAV has no course to speak of."""
    drifting_m_s: float = 1.3
    drifting_share: float = 0.3
    """Of max_speed. A faster UAV would herd us along, if we only kept to the rim of its circle."""
    brisk_m_s2: float = 2.5
    most_overrun_m: float = 10.0
    """An aircraft that accelerates less needs more time to step aside, and up to this more room."""
    course_memory_s: float = 2.0
    course_shift_share: float = 1 / 3
    course_shift_per_s: float = 1 / 6
    """Of a UAV's margin for error, so that the turn of one that is well known shows at once."""

    # The dodge's rollouts.
    look_ahead_s: float = 6.0
    near_miss_s: float = 2.5
    """The first grows for a sluggish aircraft. The second is for a UAV that stands."""
    follow_up: float = 1.6
    """Of the look-ahead. Fleeing before a faster UAV only puts the meeting off, which must show."""
    lag_s: float = 0.3
    acceleration_share: float = 0.8
    """A change of velocity is planned to begin that late, and with this share of the limit."""
    speed_share: float = 0.9
    """Of max_speed. The path leaves the rest for an aircraft that is catching up."""
    second_turn_cost: float = 40.0
    second_turn_share: float = 0.3
    """The price of a second change of velocity, and when in the look-ahead it comes."""
    change_of_mind_share: float = 0.25
    change_of_mind_cost: float = 150.0
    """Another manoeuvre than the one under way must be better by this share, or by so much."""

    # The dodge's critics.
    switching_weight: float = 0.5
    """Below 1, or we would never go back to the velocity that we would like."""
    turning_left_weight: float = 0.05
    """It only breaks a tie."""
    intrusion_weight_per_s: float = 10.0
    """Half a metre inside a circle, a wall or a UAV's lane outweighs stopping from 5 m/s."""
    separation_weight_per_s: float = 60.0
    """min_separation itself is the last thing to be given up."""
    racing_weight: float = 2.0
    """Above 1, so that to wait is cheaper than to fly on beside the UAV."""
    wall_ahead_s: float = 2.0
    """A wall counts for this long at the manoeuvre's velocity."""
    veer_m_s: float = 0.4
    """By so much a UAV may leave its course. So we make room early, while that is easy."""
    last_share: float = 0.3
    """Of an intrusion at the end of the look-ahead. What is far off can still be mended."""
    lingering_share: float = 0.1
    """Of an intrusion into a lane that the manoeuvre leaves again."""
    graze_m: float = 1.25
    graze_factor: float = 10.0
    """So near to min_separation, and at once, a metre costs that many times more."""
    doubling_m: float = 5.0
    """So far inside it, that doubles. A long graze is better than a short, deep cut."""
    untrusted_share: float = 0.25
    """Of all costs, for a place that only stray or inaccurate fixes have shown."""


TUNING = Tuning()
