"""The most that a term can pay: upper bounds from the tree, and the extreme years that reach them."""
