"""Contract text to phrases. The only package that imports Lark."""
