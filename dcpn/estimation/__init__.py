"""Estimates with their errors: plain Monte Carlo, splitting and importance sampling."""
