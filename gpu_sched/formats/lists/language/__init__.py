"""Words, units and titles, in the languages of `vocabulary/`."""
