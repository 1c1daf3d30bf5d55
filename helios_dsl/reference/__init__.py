"""The meaning of the tree: exact arithmetic on plain rows, short enough to audit."""
