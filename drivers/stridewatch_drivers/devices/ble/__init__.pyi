from .discovery import known_ble_models as known_ble_models
