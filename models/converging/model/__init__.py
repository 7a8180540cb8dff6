"""What a study file describes: the airport, the scenarios and the flights."""
