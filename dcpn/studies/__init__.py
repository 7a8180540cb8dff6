"""Study files, and what a kind of study receives and returns."""
