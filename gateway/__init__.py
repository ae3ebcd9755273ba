"""The host side: site file, design check, diagnosis, history, MQTT and web page."""
