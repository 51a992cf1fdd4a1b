"""What a process offers its users. `terminal.cli.assembly` gives each what it needs."""
