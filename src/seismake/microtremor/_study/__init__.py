"""What ties a microtremor study to the pipeline: its plan, report, demo and draft."""
