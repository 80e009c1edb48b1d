"""The syntaxes that several formats share: rows of cells, JSON and XML."""
