"""The PyBullet and kinematic engines, and the robots' drive trains."""
