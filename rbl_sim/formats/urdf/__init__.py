"""Read a URDF: its link tree, joints, collision shapes and rotors."""
