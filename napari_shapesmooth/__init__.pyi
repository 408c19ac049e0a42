from .capture.model import Camera as Camera
from .capture.model import Capture as Capture
from .capture.model import Lights as Lights
from .capture.read import read_capture as read_capture
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .estimators.data import Differences as Differences
from .estimators.data import Slopes as Slopes
