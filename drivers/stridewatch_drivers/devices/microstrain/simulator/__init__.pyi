from .base import Faults as Faults
from .base import SimulatedBase as SimulatedBase
from .dialects import DIALECTS as DIALECTS
from .node import SimulatedNode as SimulatedNode
from .signals import endless_run as endless_run
from .terminal import BaseOnTerminal as BaseOnTerminal
