"""`siphonctl watch`: follows sites on a broker, off site, and tells people."""
