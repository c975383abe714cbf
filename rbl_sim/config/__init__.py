"""World files, the catalogue and plugins."""
