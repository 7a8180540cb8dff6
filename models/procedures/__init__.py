"""What aircraft are told to fly, and how closely they keep to it."""
