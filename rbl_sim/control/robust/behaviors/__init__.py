"""The nominal motion, deadlock resolution, yielding and parking. Safety does not depend on them."""
