from .approximate import approximate_entropy as approximate_entropy
from .dfa import Fluctuation as Fluctuation
from .multiscale import MultiscaleEntropy as MultiscaleEntropy
from .multiscale import multiscale_entropy as multiscale_entropy
from .surrogates import Kind as Kind
from .surrogates import surrogate_test as surrogate_test
