"""Notice when a cell that is run by hand uses results from before the parameters changed.

Nothing is ever run for the reader. Each variable is only traced back to the parameters that it
was computed from, and is out of date from the next run of the parameter cell until it is set anew.
"""

import re
import symtable
from typing import Any

from IPython.display import display

NOTICE = "The parameters have changed since the cells above were run; choose Run > Run All Cells."
# The second is the cell that `wavepaper run -p` adds to an executed notebook.
_PARAMETER_CELLS = ("parameters", "injected-parameters")


class Variables:
    """Knows which of a kernel's variables are out of date."""

    def __init__(self, shell: Any) -> None:
        self.parameter_runs = 0  # how often the parameters have been set since the first time
        self.cell_is_outdated = False  # whether the running cell uses what is out of date
        self._parameter_cells = set(_PARAMETER_CELLS)
        self._parameters: set[str] = set()
        self._parameters_failed = False
        self._inputs: dict[str, set[str]] = {}  # all that each variable was computed from
        self._outdated: set[str] = set()
        # An older copy of a notebook has another id for the cell, and so has any in VS Code. But
        # it is always the cell before the one that makes the report, which is running now.
        if before := getattr(shell.last_execution_result, "info", None):
            self._parameter_cells.add(before.cell_id)
            self._parameters = _names(before.raw_cell)[1]
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)

    def _before_cell(self, cell: Any) -> None:
        self.cell_is_outdated = False
        if not cell.cell_id or cell.cell_id in self._parameter_cells:
            return
        used, assigned = _names(cell.raw_cell)
        if self._parameters_failed and used & (self._outdated | self._parameters):
            self.flag_cell("The parameter cell has an error; mend it, and run all cells.")
        elif (used - assigned) & self._outdated:
            self.flag_cell()

    def flag_cell(self, notice: str = NOTICE) -> None:
        """Say, once, that the running cell's results are out of date."""
        if not self.cell_is_outdated:
            display({"text/markdown": f"> **Out of date.** {notice}"}, raw=True)
        self.cell_is_outdated = True

    def _after_cell(self, result: Any) -> None:
        if not (result and result.info.cell_id):
            return
        used, assigned = _names(result.info.raw_cell)
        if result.info.cell_id in self._parameter_cells:
            self.parameter_runs += 1
            self._parameters |= assigned
            self._parameters_failed = not result.success
            self._outdated = {
                name for name, inputs in self._inputs.items() if inputs & self._parameters
            }
        elif result.success:
            inputs = used.union(*(self._inputs.get(name, ()) for name in used))
            self._inputs |= dict.fromkeys(assigned, inputs)
            if self.cell_is_outdated:
                self._outdated |= assigned
            else:
                self._outdated -= assigned


def _names(source: str) -> tuple[set[str], set[str]]:
    """Return the global names that a cell uses, and those that it assigns."""
    source = re.sub(r"(?m)^([ \t]*)%time +", r"\1", source)
    for python in (source, re.sub(r"(?m)^([ \t]*)[%!].*", r"\1pass", source)):  # without magics
        try:
            table = symtable.symtable(python, "cell", "exec")
        except (SyntaxError, ValueError):
            continue
        assigned = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}
        return _used(table), assigned
    return set(), set()


def _used(table: symtable.SymbolTable) -> set[str]:
    own = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return own.union(*map(_used, table.get_children()))
