"""The collision risk of two aircraft that react to each other, and so share one net."""
