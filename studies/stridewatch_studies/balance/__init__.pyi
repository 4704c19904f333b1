from .stances import BalanceSettings as BalanceSettings
from .study import run_balance as run_balance
