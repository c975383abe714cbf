"""The model of a neighbour's shape, which the detectors and the tracker share."""
