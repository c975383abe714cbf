"""``python -m rbl_sim`` is the ``rbl-sim`` command."""

from rbl_sim.cli.main import main

main()
