"""The result of `adjust_table`. The command hands over the same object."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from polars.exceptions import PolarsError

from closedbh._core.base.errors import GuaranteeError, OptionError, TableError, message_of
from closedbh._core.base.files import replacing
from closedbh._core.base.spelling import as_arguments, as_flags
from closedbh._core.verdict.design import Verdict
from closedbh._core.verdict.methods import methods_text
from closedbh._tables.names.columns import is_pattern
from closedbh._tables.pipeline import Analysis
from closedbh._tables.report import summary
from closedbh._tables.report.facts import advice_of, facts
from closedbh._tables.report.notebook import as_html, summary_lines
from closedbh._tables.report.outputs import check_figure, check_report, save_figure
from closedbh._tables.writing.columns import check_names_are_free, new_columns, new_names
from closedbh._tables.writing.formats import check_output, shows_text
from closedbh._tables.writing.output import check_not_workbook, write_table
from closedbh._tables.writing.rows import Extended
from closedbh._tables.writing.text import Spelling

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

FileName = str | os.PathLike[str]


class Source(NamedTuple):
    """Where a table comes from, and how its correction was asked for."""

    name: str
    call: str
    path: str | None = None
    frame: Any = None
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
    """A corrected table, as `adjust_table` returns it.

    Printing it gives the summary, and a notebook shows its strongest discoveries too. With several
    families the counts are totals, and the guarantee is for each family alone.

    Attributes
    ----------
    table : frame
        The input with the new columns. It is the same kind of frame, with any index. A path gives
        a Polars frame, and an Arrow stream gives an Arrow table.
    count : int
        How many tests are significant.
    m : int
        How many tests were counted.
    baseline_count : int
        How many the classical method finds, with the same options.
    verdict : Verdict
        Whether the guarantee holds, as far as the table shows.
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

    def __init__(self, analysis: Analysis, source: Source) -> None:
        self._analysis = analysis
        self._source = source
        self._run = run = analysis.run
        self.count: int = run.tally.total_rejected
        self.m: int = run.tally.total_tests
        self.baseline_count: int = run.tally.total_baseline
        self.verdict: Verdict = run.design.verdict
        self.advice: list[dict[str, Any]] = advice_of(run)

        # A pattern always gives names with a suffix, so that they do not depend on what it matches.
        self._table = table = analysis.selected.reader.table
        wanted = run.options.column
        self._are_suffixed = len(run.columns) > 1 or len(set(wanted)) > 1
        self._are_suffixed |= any(is_pattern(table.titles, name) for name in wanted)
        check_names_are_free(table.names, new_names(run, are_suffixed=self._are_suffixed))

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self._analysis))

    def _repr_html_(self) -> str:
        """Return the view that notebooks show."""
        return as_html(self._analysis)

    def _extended(self, *, as_text: bool) -> Extended:
        """Return the table with what is added to it, whose numbers may be read ``as_text``."""
        run = self._run
        added = new_columns(run, are_suffixed=self._are_suffixed, as_text=as_text)
        kept = None
        if run.options.rejected_only:
            kept = np.logical_or.reduce([column.rejected for column in run.columns])
        return Extended(self._table, added, kept, self._analysis.selected.reader.tested)

    @cached_property
    def table(self) -> Any:
        """The input with the new columns."""
        from closedbh._tables.frames import as_frame

        with public_errors():
            return as_frame(self._extended(as_text=False), self._source.frame)

    @property
    def families(self) -> "pl.DataFrame":
        """A Polars frame with a row per family."""
        return summary.family_counts(self._run, summary.all_family_titles(self._analysis))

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
        return facts(self._run)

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
        return str(methods_text(self._run.design, self._run.tally))

    def write(self, path: FileName) -> None:
        """Write the table with its new columns, as the command would.

        Parameters
        ----------
        path
            Its ending chooses the format: .csv, .tsv, .parquet or .xlsx, and .gz, .bz2, .xz or
            .zst for text. A pandas index is written first.

        Examples
        --------
        ```python
        result.write("genes.xlsx")
        ```
        """
        name = os.fspath(path)
        with public_errors():
            check_output(name)
            check_not_workbook(self._table, self._source.path, name)
            write_table(self._extended(as_text=shows_text(name)), name, Spelling.of(self._run))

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
            check_report(name, [self._source.path])
            from closedbh._tables.report.page import render_page

            source = self._source
            spell = as_flags if source.is_command else as_arguments
            page = render_page(self._analysis, source.name, source.call, spell, label)
            with replacing(name) as file:
                file.write(page)

    def volcano(
        self, path: FileName | None = None, *, label: Sequence[str] | None = None
    ) -> "Figure":
        """Draw each test's effect against its p-value, with a panel for each family.

        This needs the ``plot`` extra.

        Parameters
        ----------
        path
            Where to save it, as .pdf, .svg, .png or .tiff. Text stays editable in the first two.
        label
            The names to label; by default the strongest discoveries. An empty list gives none.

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
            check_figure(name, [self._source.path])
            from closedbh._tables.report.volcanoes import volcano_figure

            figure = volcano_figure(self._analysis, label)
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
            check_figure(name, [self._source.path])
            from closedbh._tables.report.figures import overview_figure

            figure = overview_figure(self._analysis, self._source.name)
            if name is not None:
                save_figure(figure, name)
        return figure
