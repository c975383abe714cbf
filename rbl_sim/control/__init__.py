"""The controllers, the MPC, and the stack that joins them to perception. Onboard code."""
