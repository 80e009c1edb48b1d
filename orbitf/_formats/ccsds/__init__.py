"""What the CCSDS messages share: keyword-value notation and XML."""
