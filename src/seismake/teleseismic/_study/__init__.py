"""What ties a teleseismic study to the pipeline: its plan, report, demo and draft."""
