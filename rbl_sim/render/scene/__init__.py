"""The bodies and the floor, in 3D and from above."""
