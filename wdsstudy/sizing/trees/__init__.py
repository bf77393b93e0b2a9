"""Spanning forests and their exact sizing, for the tree method and the lower bound."""
