"""The thresholds in force, and trying others on the market's own history."""
