"""What can be said of a contract without loss data: bounds, checks, lints, plain English and diff."""
