"""The engine's commands as routes, and their audit trail."""
