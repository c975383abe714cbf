"""Nominal motion, deadlock resolution and yielding. Safety does not depend on them."""
