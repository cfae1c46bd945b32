"""Running rows on the host's threads or on a device; the cache; the compile clock."""
