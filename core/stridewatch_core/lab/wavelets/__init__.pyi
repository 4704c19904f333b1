from .intensity import wavelet_intensity as wavelet_intensity
from .pattern_space import PatternSpace as PatternSpace
