from .analysis import analyze as analyze
from .analysis import analyze_recording as analyze_recording
