"""Onboard: detectors and the tracker."""
