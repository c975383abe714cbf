"""The integer clock, delays, message loss and scheduled faults."""
