"""The MPC that turns a target and a cell into a command."""
