"""The one reader of users' files, which serves `import`, `replay` and `surveil`."""
