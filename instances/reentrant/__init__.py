"""The interval re-entrant hybrid flow shop with preventive maintenance."""
