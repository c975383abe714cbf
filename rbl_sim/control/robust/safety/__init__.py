"""The safe region and the safety filter. The safety argument rests on this package alone."""
