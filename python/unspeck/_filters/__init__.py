"""The papers' filters and the median, a file for each family."""
