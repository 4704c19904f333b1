from .embedded_broker import EmbeddedBroker as EmbeddedBroker
from .intake import MqttIntake as MqttIntake
