"""Containers and built-in functions, written in the language itself. Python never runs them.

This is our own code, so its indices are not checked: it calls `fail` wherever Python would raise.
"""
