"""Shapes, meshes and free space. Nothing here reads a file or a setting."""
