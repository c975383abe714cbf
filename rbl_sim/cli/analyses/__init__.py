"""The commands that analyse a world or its runs."""
