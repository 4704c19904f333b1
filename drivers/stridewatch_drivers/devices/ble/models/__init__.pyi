from .polar import CONTROL as CONTROL
