"""The gateway's side of MQTT, and the connection set-up that `watch` shares."""
