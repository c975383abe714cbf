"""Turn a URDF or xacro into a robot that runs: read it, mend it, test it and write it."""
