"""Parquet tables of states."""
