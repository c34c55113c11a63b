"""What the planner tells the scripts, by stage, so that a late stage's code does not re-run an early one."""
