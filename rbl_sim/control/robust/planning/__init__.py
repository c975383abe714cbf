"""Global and local path planning. Safety does not depend on the paths."""
