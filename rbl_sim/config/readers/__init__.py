"""Readers of configuration files: YAML documents, Nav2 maps and camera calibrations."""
