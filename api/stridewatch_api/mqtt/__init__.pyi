from .embedded_broker import EmbeddedBroker as EmbeddedBroker
from .intake import Intake as Intake
