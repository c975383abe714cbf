"""Lens models and image processing for the camera detectors."""
