"""``risk``: an estimate of a small collision probability, by multilevel splitting."""
