"""Why the closest approach of a run was so close."""
