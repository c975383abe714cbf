"""The ``rbl-sim`` command."""
