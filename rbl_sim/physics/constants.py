"""The tuned constants of the physics engines and the drive trains.

Each was chosen by hand, unless its comment gives another origin.
"""

# PyBullet.
# How far a contact point may drift before Bullet drops it, as a fraction of its shape's size. With
# Bullet's default of 0.02, a rolling wheel keeps three stale points, and each costs solver time.
CONTACT_BREAKING_THRESHOLD = 0.0005
MAX_JOINT_SPEED = 2000.0  # rad/s; PyBullet's default of 100 limits a small car to 2.3 m/s
SUPPORT_DISTANCE = 0.005  # m; a link that is this near to the floor supports the robot
MIN_AXIS_ALIGNMENT = 0.9  # cosine of the largest angle between a drive joint and its proper axis
VERTICAL_AXIS_ALIGNMENT = 0.99999  # cosine above which a joint's axis counts as vertical
MIN_HORIZONTAL_NORM = 1e-6  # of the squared horizontal part of a body's x axis; avoids 1/0

# Bullet keeps contact points across a small gap, so a robot's bounding sphere is inflated.
BOUNDING_SPHERE_SCALE = 1.02  # 1 + Bullet's default contact breaking threshold
BOUNDING_SPHERE_MARGIN = 0.01  # m

# The floor collision filter.
FLOOR_MARGIN = 0.002  # m; a chassis that may come this near to the floor is tested against it
FLOOR_LOOK_AHEAD = 3  # physics steps
MIN_TILT_COSINE = 0.5  # cos 60°; also limits a quadrotor's thrust compensation for tilt

# Wind.
AIR_DENSITY = 1.225  # kg/m³, of the standard atmosphere at sea level
DRAG_COEFFICIENT = 1.0  # assumed, for a blunt body
SILHOUETTE_VIEWS = 24  # azimuths in a full turn
SILHOUETTE_SLICES = 400  # horizontal slices of a body
GUST_SAMPLES = 32  # per correlation time

# The differential drive's yaw rate controller.
YAW_TRIM_GAIN = 4.0  # 1/s
MAX_YAW_TRIM = 0.5  # fraction of the set yaw rate, so the wheels never creep at a zero command

# Traction. The gains are dimensionless, so the model is stable at any physics rate.
TRACTION_DAMPING = 0.6  # c dt / m
TRACTION_STIFFNESS = 0.15  # k dt² / m
LIFT_OFF_HEIGHT = 0.005  # m above the floor at which a wheel loses its grip
WHEEL_SPEED_TOLERANCE = 1e-3  # m/s; with a larger error, the motor's torque is saturated
WHEEL_READ_PERIOD = 0.05  # s between readings of the joints, while no motor is saturated

# A car's actuators and speed controller.
SERVO_TORQUE_PER_MASS = 0.2  # N m/kg; it is ample, so the lag alone sets the servo's speed
WHEELBASE_TOLERANCE = 0.05  # relative difference between the URDF and robot.yaml
SPEED_GAIN = 12.0  # 1/s, proportional
SPEED_INTEGRAL_GAIN = 30.0  # 1/s²
MAX_SPEED_INTEGRAL = 2.0  # m/s², against windup
THROTTLE_RESPONSE_TIME = 0.02  # s, the lag that remains after lead compensation
MIN_MOTOR_GAIN = 1e-3  # N per unit of throttle; avoids 1/0 at top speed
DEAD_BAND_SLOPE = 100.0  # of the dead band's compensation around zero throttle
MAX_SERVO_FRACTION = 0.999999  # of the servo curve's amplitude; keeps atanh finite

# A quadrotor's autopilot. T is the vehicle's ``tilt_lag``.
MIN_TILT_LAG_RATIO = 3.5  # T over the motors' lag; with less, the attitude loop oscillates
VELOCITY_BANDWIDTH = 0.3  # the velocity loop's gain times T
ALTITUDE_BANDWIDTH = 0.5  # the altitude loop's triple pole times T
MAX_ACCELERATION_INTEGRAL = 4.0  # m/s², against windup
MAX_YAW_INTEGRAL = 0.5  # rad, against windup
MAX_CLIMB_ACCELERATION = 0.7  # in units of g
MAX_TILT_TANGENT = 1.0  # tan 45°
