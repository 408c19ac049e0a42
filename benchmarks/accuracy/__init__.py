"""Accuracy on rendered scenes whose true surface is known."""
