"""`siphonsim demo`: plant, firmware, gateway and broker together, with nothing to set up."""
