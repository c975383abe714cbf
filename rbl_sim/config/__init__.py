"""Settings models, units, the catalogue of robots and sensors, and plugins."""
