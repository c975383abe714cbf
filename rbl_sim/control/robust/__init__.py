"""``rbl-robust``: RBL that stays safe on late, noisy data, and arrives at the goal itself.

Start with ``controller``, which runs the stages of one control step in order. Each package below
imports only those after it:

- ``behaviors``: the nominal motion, deadlock resolution, yielding and parking.
- ``planning``: the global planner, the local planner and hybrid A*.
- ``safety``: the safe region and the safety filter; see docs/concepts/safety-argument.md.

In all kernels, ``params`` is the fixed ``Params`` record of one robot, ``state`` is its ``State``
record, and ``ego`` is its estimate (STATE_SIZE,) of its own pose and velocity. The *cell frame* has
the axes of the world frame, and its origin at the present position of the robot.
"""
