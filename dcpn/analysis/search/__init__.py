"""The search of a net's states, which the check and the exact solver share."""
