"""The typed term tree, and the compiled file that holds it. Nothing here loads numpy."""
