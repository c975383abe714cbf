"""Ray tracing and noise: true poses in, raw sensor data out."""
