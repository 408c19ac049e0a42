from .capture.model import Capture as Capture
from .capture.read import read_capture as read_capture
from .common.errors import Cancelled as Cancelled
from .common.errors import InputError as InputError
from .common.errors import InputWarning as InputWarning
from .estimators.adaptive import adaptive_sample as adaptive_sample
from .estimators.data import Differences as Differences
from .estimators.data import Slopes as Slopes
from .estimators.isopleths import fit_isopleths as fit_isopleths
from .estimators.spline import fit_spline as fit_spline
from .estimators.triogram import fit_triogram as fit_triogram
from .formats.exports import export_height as export_height
from .formats.point_table import read_table as read_table
from .geometry.camera import Camera as Camera
from .geometry.lights import Lights as Lights
from .lighting.sphere import calibrate as calibrate
from .pipeline.job import find_shadows as find_shadows
from .pipeline.job import reconstruct as reconstruct
from .result.masks import read_masks as read_masks
from .result.model import Result as Result
from .result.reading import read_result as read_result
from .result.report import is_result as is_result
from .shadows.masks import Masks as Masks

__version__: str
