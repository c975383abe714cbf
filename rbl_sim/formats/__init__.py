"""Readers of general file formats: text, XML, CSV, meshes and URDF."""
