"""The states of every format, held against themselves and against their body."""
