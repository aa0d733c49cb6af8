"""Routes: job shops, flexible job shops and hybrid flow shops."""
