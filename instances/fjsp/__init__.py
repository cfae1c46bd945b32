"""The flexible job shop, with setups and auxiliary resources."""
