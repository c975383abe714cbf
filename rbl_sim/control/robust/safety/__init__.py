"""The safe region and the safety filter, on which docs/concepts/safety-argument.md rests.

This package imports neither ``planning`` nor ``behaviors``. It takes one input from the global
planner: which obstacle points and tracks lie on the map.
"""
