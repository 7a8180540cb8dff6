"""Diagrams of nets."""
