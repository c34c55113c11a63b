"""What ties a survey to the pipeline."""
