"""Dynamically Coloured Petri Nets."""
