"""The airport of a study, and the net of its arrival, departure, controller and TCAS."""
