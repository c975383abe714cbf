"""One reader per kind of file. ``read.read_log`` chooses among them."""
