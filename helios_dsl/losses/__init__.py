"""Loss tables: their readers, and their arrangement into trials and occurrences."""
