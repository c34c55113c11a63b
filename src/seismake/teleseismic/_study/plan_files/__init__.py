"""What the planner tells the scripts, in two files so that measuring an event depends on no later setting."""
