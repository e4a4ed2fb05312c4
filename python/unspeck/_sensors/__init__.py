"""Outliers, defect maps and repair."""
