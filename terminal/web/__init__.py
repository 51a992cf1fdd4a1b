"""How routes are declared, guarded, served and described."""
