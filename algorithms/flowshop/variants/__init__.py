"""Searches for flow shops with dates, changeovers, other flows or other objectives."""
