"""What ties a seismicity study to the pipeline: its plan, report, demo and draft."""
