"""Convert a URDF or xacro into a robot that runs: read, repair, test and write it."""
