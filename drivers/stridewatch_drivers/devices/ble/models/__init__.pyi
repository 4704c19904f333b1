from . import metamotion as metamotion
from . import movesense as movesense
from . import polar as polar
from . import witmotion as witmotion
