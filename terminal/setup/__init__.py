"""What a process is set up with: settings, profiles, logs, metrics and the clock."""
