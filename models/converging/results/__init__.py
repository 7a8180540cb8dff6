"""What is computed from the model, as typed results that hold no wording."""
