"""A matplotlib figure that a notebook shows once, and that needs neither pyplot nor a display."""

import base64
import io

from matplotlib.figure import Figure

from rbl_sim.studies.common.notebook import notebook_shell

_PIXELS_PER_INCH = 140  # CSS pixels, as on a report's page; the image has twice as many


class PlotFigure(Figure):
    _shown = False

    def show_after_cell(self) -> None:
        """In a notebook, show the figure when the cell ends, unless the cell has shown it."""
        if shell := notebook_shell():

            def show() -> None:
                shell.events.unregister("post_execute", show)
                if not self._shown:
                    self._ipython_display_()

            shell.events.register("post_execute", show)

    def show(self, warn: bool = True) -> None:
        if notebook_shell():
            self._ipython_display_()
        else:
            super().show(warn)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        self._shown, png = True, io.BytesIO()
        self.savefig(png, format="png", dpi=2 * _PIXELS_PER_INCH)
        data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": repr(self)}
        size = {"width": round(_PIXELS_PER_INCH * self.get_figwidth())}
        display(data, raw=True, metadata={"image/png": size})
