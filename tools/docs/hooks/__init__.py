"""MkDocs hooks, which mkdocs.yml lists."""
