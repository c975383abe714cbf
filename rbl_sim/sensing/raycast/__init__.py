"""Ray casting against boxes, cylinders and spheres."""
