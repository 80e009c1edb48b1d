"""Steps of up to half a revolution, for any orbit under any force."""
