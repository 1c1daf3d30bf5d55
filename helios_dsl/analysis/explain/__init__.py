"""Each contract in plain English, and as the tree that the engines read."""
