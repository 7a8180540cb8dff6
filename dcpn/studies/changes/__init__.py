"""Two folders of results side by side: what a change to a study did to its risks and verdicts."""
