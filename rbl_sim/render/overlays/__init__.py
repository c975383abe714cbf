"""Marks, labels and legends that are drawn over a view."""
