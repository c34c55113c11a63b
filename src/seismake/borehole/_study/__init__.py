"""What ties a borehole study to the pipeline: its plan, report, demo and draft."""
