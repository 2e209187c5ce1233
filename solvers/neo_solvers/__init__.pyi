from .loop import Callback as Callback
from .loop import Clock as Clock
from .loop import Outcome as Outcome
from .loop import Step as Step
from .loop import run as run
from .status import Status as Status
from .trace import Trace as Trace
