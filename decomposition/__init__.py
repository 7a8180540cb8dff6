"""Risk mathematics: incrossing integrals, conditioning, bias and uncertainty, Reich models."""
