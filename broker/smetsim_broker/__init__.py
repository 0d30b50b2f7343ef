"""MQTT accounts and their reach, the embedded broker, and the same rules for Mosquitto."""
