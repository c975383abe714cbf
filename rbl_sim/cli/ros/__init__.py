"""The ``ros`` commands."""
