"""The load and fault harness. Run it with scripts/load."""
