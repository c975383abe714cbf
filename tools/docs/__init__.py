"""The generated pages of the manual, its diagrams, and the hooks that build the site."""
