"""What the planner tells the scripts, by stage, so that an edit for a late rule does not re-run an early one."""
