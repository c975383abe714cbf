"""The commands that make a run folder, and those that show or export one."""
