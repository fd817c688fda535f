"""The shapes of tables, and what their columns hold."""
