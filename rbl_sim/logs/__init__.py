"""The user's own logs: read them, track what their scans show, fit models, measure the gap."""
