"""What the driver asks of a form of the descriptor filter."""

from abc import abstractmethod

from ...arithmetic import Array
from ..kalman.constants import Sensor
from ..kalman.form import Form
from .equations import Equations
from .ranks import Ranks


class DescriptorForm(Form):
    """A form of the Kalman filter, which stores the state and takes the first measurement, with `advance`.

    The driver sets `undetermined` to that of the new state before each call. `before` is of the old state.
    """

    def first(self, y: Array, equations: Equations, before: Ranks) -> None:
        """Step 0 of the filtered form: an ordinary measurement update, in which Nh x is measured as zero."""
        n = equations.B.shape[1]
        self.update(equations.c(y)[n:], Sensor(equations.B[n:], equations.V[n:, n:], self.arithmetic))

    @abstractmethod
    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        """Add the equations of one step, and eliminate the old state."""
