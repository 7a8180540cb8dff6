"""The risk that the tokens of two nets collide."""
