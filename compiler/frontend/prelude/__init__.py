"""Containers and built-in functions, written in the language itself. Python never runs them.

This is our own code, so outside `library` its indices are not checked: it calls `fail` where Python raises.
"""
