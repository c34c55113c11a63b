"""The inversion's part of a study's plan and report."""
