"""Multi-object tracking: data association, the Kalman filter and track management."""
