"""The tables of docs/validation.md. Each module gives the parts of one section, by name."""
