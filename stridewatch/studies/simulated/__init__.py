"""Made-up studies with known effects, for trying the lab. They are no model of any disease or sport."""
