from .analysis import AnalysisLoop as AnalysisLoop
from .analysis import analyze as analyze
from .analysis import analyze_capture as analyze_capture
from .analysis import analyze_recording as analyze_recording
from .excerpts import analyze_keeping_samples as analyze_keeping_samples
