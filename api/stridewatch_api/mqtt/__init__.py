"""The API's side of MQTT: what it takes in, and the broker that it can bring along."""
