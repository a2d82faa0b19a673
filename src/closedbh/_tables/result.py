"""The result of `adjust_table`. The command hands over the same object."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from polars.exceptions import PolarsError

from closedbh._core.base.errors import GuaranteeError, OptionError, TableError, message_of
from closedbh._core.base.files import replacing
from closedbh._core.base.remarks import note
from closedbh._core.base.spelling import as_arguments, as_flags
from closedbh._core.verdict.design import Verdict
from closedbh._core.verdict.methods import methods_text
from closedbh._tables.concluding import conclude_study
from closedbh._tables.report import summary
from closedbh._tables.report.about import about
from closedbh._tables.report.facts import advice_of, facts
from closedbh._tables.report.notebook import as_html, summary_lines
from closedbh._tables.report.outputs import check_figure, check_report, save_figure
from closedbh._tables.results import Run
from closedbh._tables.writing.output import write_study

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

FileName = str | os.PathLike[str]


class Call(NamedTuple):
    """How a correction was asked for."""

    text: str
    is_command: bool = False


@contextmanager
def public_errors() -> Iterator[None]:
    """Let every refusal leave as one of the public exceptions."""
    try:
        yield
    except (OptionError, TableError, GuaranteeError):
        raise
    except (ValueError, PolarsError) as error:
        raise TableError(message_of(error)) from error


class TableResult:
    """A corrected table or study, as `adjust_table` returns it.

    Printing it gives the summary, and a notebook shows its strongest discoveries too. With several
    families the counts are totals, and the guarantee is for each family alone. A result owns its
    data, so it can be pickled, but only for the version of closedbh that made it.

    Attributes
    ----------
    table : frame
        The input with the new columns. It is the same kind of frame, with any index. A path gives
        a Polars frame, and an Arrow stream gives an Arrow table. Several tables are stacked, in
        pandas if they all are and else in Polars, with a first column that names each.
    tables : dict
        The result of each table, by its name.
    count : int
        How many tests are significant.
    m : int
        How many tests were counted.
    baseline_count : int
        How many the classical method finds, with the same options.
    verdict : Verdict
        Whether a problem was found. For a study it is the worst of the tables' verdicts.
    advice : list of dict
        Each is a whole choice of tests that should replace this one, as arguments.
    families : polars.DataFrame
        The label, the counts and the threshold of each family.

    Examples
    --------
    >>> import polars as pl
    >>> from closedbh import adjust_table
    >>> adjust_table(pl.DataFrame({"p": [0.001, 0.04, 0.9]})).table.columns
    ['p', 'closed_bh_padj', 'closed_bh_rejected']
    """

    def __init__(self, study: Run, call: Call, whole: Run | None = None) -> None:
        self._study = study
        self._call = call
        self._whole = whole or study  # A pooled table claims nothing on its own.
        self.count: int = study.tally.total_rejected
        self.m: int = study.tally.total_tests
        self.baseline_count: int = study.tally.total_baseline
        self.verdict: Verdict = self._whole.design.verdict
        self.advice: list[dict[str, Any]] = advice_of(study)

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self._study))

    def _repr_html_(self) -> str:
        """Return the view that notebooks show."""
        return as_html(self._study)

    @cached_property
    def table(self) -> Any:
        """The input with the new columns."""
        from closedbh._tables.frames import as_frame

        with public_errors():
            return as_frame(self._study)

    @cached_property
    def tables(self) -> dict[str, "TableResult"]:
        """The result of each table, by its name."""
        study = self._study
        whole = self._whole if study.options.pool and len(self._whole.tables) > 1 else None
        results = {}
        for run in study.tables:
            alone = conclude_study([run], None)
            if whole is not None:
                text = "this table was pooled with others, and the guarantee is for them together."
                alone = alone.with_remarks([note(text)])
            results[run.source.name] = TableResult(alone, self._call, whole)
        return results

    @property
    def families(self) -> "pl.DataFrame":
        """A Polars frame with a row per family."""
        return summary.family_counts(self._study)

    @property
    def _inputs(self) -> list[str | None]:
        """The files that were read."""
        return [run.source.path for run in self._whole.tables]

    def to_dict(self) -> dict[str, Any]:
        """Return the command's JSON. As there, its messages and its advice name options as flags.

        Returns
        -------
        dict
            The keys that the manual lists under "Formats and limits".

        Examples
        --------
        >>> import polars as pl
        >>> from closedbh import adjust_table
        >>> adjust_table(pl.DataFrame({"p": [0.001, 0.04, 0.9]})).to_dict()["count"]
        2
        """
        return facts(self._study) | {"methods_text": self.methods_text()}

    def methods_text(self) -> str:
        """Return a paragraph for the methods section of a paper, followed by its references.

        Returns
        -------
        str
            What was counted, the method, the counts and the conditions of the guarantee. Unless
            the verdict is ``"holds"``, it opens with why it is not ready.

        Examples
        --------
        >>> import polars as pl
        >>> from closedbh import adjust_table
        >>> adjust_table(pl.DataFrame({"p": [0.001, 0.04, 0.9]})).methods_text()[:33]
        'We corrected for multiple testing'
        """
        return str(methods_text(self._whole.design, self._whole.tally, self._whole.titles))

    def write(self, path: FileName) -> None:
        """Write the table with its new columns, as the command would.

        Parameters
        ----------
        path
            Its ending chooses the format: .csv, .tsv, .parquet or .xlsx, and .gz, .bz2, .xz or
            .zst for text. A pandas index is written first. A study gives a workbook a sheet for
            each table, and is stacked in any other format. A folder, written with a slash at its
            end, gets a file for each.

        Examples
        --------
        ```python
        result.write("genes.xlsx")
        ```
        """
        with public_errors():
            write_study(self._study, os.fspath(path), lambda: about(self._whole))

    def report(self, path: FileName, *, label: Sequence[str] | None = None) -> None:
        """Write one web page with the result, its figures, the discoveries and the methods.

        This needs the ``plot`` extra.

        Parameters
        ----------
        path
            A name that ends in .html.
        label
            The names to label in the volcano plot; by default the strongest discoveries.

        Examples
        --------
        ```python
        result.report("report.html")
        ```
        """
        name = os.fspath(path)
        with public_errors():
            check_report(name, self._inputs)
            from closedbh._tables.report.page import render_page

            spell = as_flags if self._call.is_command else as_arguments
            page = render_page(self._whole, self._call.text, spell, label)
            with replacing(name) as file:
                file.write(page)

    def volcano(
        self,
        path: FileName | None = None,
        *,
        label: Sequence[str] | None = None,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
        size: tuple[float, float] | None = None,
    ) -> "Figure":
        """Draw each test's effect against its p-value, with a panel for each family.

        This needs the ``plot`` extra.

        Parameters
        ----------
        path
            Where to save it, as .pdf, .svg, .png or .tiff. Text stays editable in the first two.
        label
            The names to label; by default the strongest discoveries. An empty list gives none.
        xlim
            The least and the greatest effect on the axis. Points beyond them go to the edge.
        ylim
            The same for minus log10 p.
        size
            The figure's width and height in inches.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows.

        Examples
        --------
        ```python
        result.volcano("volcano.pdf", label=["TP53", "MYC"])
        ```
        """
        with public_errors():
            name = None if path is None else os.fspath(path)
            check_figure(name, self._inputs)
            from closedbh._tables.report.contrasts import contrasts_of
            from closedbh._tables.report.volcanoes import volcano_figure

            contrasts = contrasts_of(self._study)
            figure = volcano_figure(self._study, contrasts, label, xlim=xlim, ylim=ylim, size=size)
            if name is not None:
                save_figure(figure, name)
        return figure

    def plot(self, path: FileName | None = None) -> "Figure":
        """Draw the p-values, the discoveries at other levels, and the values near the cut-off.

        This needs the ``plot`` extra.

        Parameters
        ----------
        path
            Where to save it, as .pdf, .svg, .png or .tiff.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows.

        Examples
        --------
        ```python
        result.plot("diagnostics.png")
        ```
        """
        with public_errors():
            name = None if path is None else os.fspath(path)
            check_figure(name, self._inputs)
            from closedbh._tables.report.figures import overview_figure

            figure = overview_figure(self._whole)
            if name is not None:
                save_figure(figure, name)
        return figure
