"""How plans fare when due dates and durations turn out differently."""
