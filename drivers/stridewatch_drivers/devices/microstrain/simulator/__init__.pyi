from .base import RadioFaults as RadioFaults
from .base import SimulatedBase as SimulatedBase
from .node import DIALECTS as DIALECTS
from .node import SimulatedNode as SimulatedNode
from .node import endless_run as endless_run
from .terminal import BaseOnTerminal as BaseOnTerminal
