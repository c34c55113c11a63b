"""What every layer uses: errors, findings, settings, time, files and the code hash."""
