from .measures import Recurrence as Recurrence
from .measures import recurrence as recurrence
from .plot import RecurrencePlot as RecurrencePlot
from .plot import recurrence_plot as recurrence_plot
from .radius import recurrence_radius as recurrence_radius
