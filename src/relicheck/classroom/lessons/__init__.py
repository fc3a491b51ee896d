"""marimo notebooks. They are read as text and copied, never imported."""
