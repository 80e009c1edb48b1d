"""The closed form: its segments, their evaluation and their error budget."""
