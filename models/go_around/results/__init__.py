"""What a study finds, as numbers."""
