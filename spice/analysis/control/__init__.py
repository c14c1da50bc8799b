"""The `.control` language."""
