"""What all analyses share: their arguments, their progress bar and the base of their results."""
