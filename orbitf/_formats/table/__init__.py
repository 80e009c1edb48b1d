"""Tables of states in text: CSV and ECSV."""
