"""Self-contained HTML reports of a study and of a single run, with figures for papers."""
