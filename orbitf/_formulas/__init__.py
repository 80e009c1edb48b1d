"""Each force once, as its formula. Components may be numbers, arrays or traced values."""
