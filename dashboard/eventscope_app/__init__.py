"""The eventscope dashboard and command line. The command, its routes and the two names here are public."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eventscope import Fit
    from eventscope_app.plots.reporting import Plots

__all__ = ["plot", "report"]


def plot(fit: "Fit", *titles: str) -> "Plots":
    """The dashboard's plots of a fit, for a notebook: those with these titles, by default the Fit tab's.

    The result shows itself as a cell's output, offline too. Its `figures` are Bokeh figures by title,
    and `to_matplotlib()` gives the same in Matplotlib.

    Args:
        fit: The fit to draw.
        *titles: As on the page. An unknown one raises an `InputError` that lists them.

    Example:
        >>> import eventscope as es
        >>> from eventscope_app import plot
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> list(plot(fit, "Conditional intensity").to_matplotlib())
        ['Conditional intensity']
    """
    from eventscope_app.plots.reporting import Plots

    return Plots(fit, titles)


def report(fit: "Fit", path: str | Path) -> None:
    """Write one HTML file with the plots, verdict, methods and citations, which works offline.

    Args:
        fit: The fit to report.
        path: The file to write.

    Example:
        >>> import eventscope as es
        >>> from eventscope_app import report
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> report(fit, "coal.html")
        >>> from pathlib import Path
        >>> "The verdict" in Path("coal.html").read_text(encoding="utf-8")
        True
    """
    from eventscope.storage.files import check_writable, write_file
    from eventscope_app.plots.reporting import report_html

    check_writable(Path(path))
    write_file(Path(path), report_html(fit.stopped()).encode())
