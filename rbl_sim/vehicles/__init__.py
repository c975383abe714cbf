"""The vehicles' dynamics and the MPC's prediction models. Onboard code.

What each kind of vehicle can do is in ``config.schema.vehicle_traits``, because the settings need
that table too.
"""
