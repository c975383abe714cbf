"""The learned controllers, as a robot carries them. Nothing here needs torch."""
