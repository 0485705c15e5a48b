"""The Python API. Import these names from `cellwatch` itself."""

from cellwatch.analysis.result import Result as Result
from cellwatch.api.analysis import Analyzer as Analyzer
from cellwatch.api.analysis import analyze_arrays as analyze_arrays
from cellwatch.api.analysis import analyze_file as analyze_file
from cellwatch.api.analysis import stream_file as stream_file
from cellwatch.api.bus import Publisher as Publisher
from cellwatch.api.bus import subscribe as subscribe
from cellwatch.bus.admin import BusUnavailable as BusUnavailable
from schemas.errors import InputError as InputError
from schemas.records import Alarm as Alarm
from schemas.records import Alert as Alert
from schemas.records import Command as Command
from schemas.records import Counter as Counter
from schemas.records import DeadLetter as DeadLetter
from schemas.records import Features as Features
from schemas.records import Frame as Frame
from schemas.records import Rates as Rates
from schemas.records import State as State
