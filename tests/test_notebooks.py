"""The notebooks as a reader meets them: what is in sight, and working in them by hand."""

import ast
import builtins
import json
import symtable
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

NOTEBOOKS = sorted((Path(__file__).resolve().parent.parent / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    return [("".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in cells]


def global_names(table, wanted):
    own = {s.get_name() for s in table.get_symbols() if s.is_global() and wanted(s)}
    return own.union(*(global_names(child, wanted) for child in table.get_children()))


@each_notebook
def test_the_visible_cells_are_a_complete_program(path):
    """No name in them is set by a folded cell alone, or set anew by one on the way."""
    in_sight = set(dir(builtins))
    for source, tags in code(path):
        table = symtable.symtable(source, path.name, "exec")
        made = global_names(table, lambda s: s.is_assigned() or s.is_namespace())
        if "hide-input" in tags:
            in_sight -= made
            in_sight |= global_names(table, lambda s: s.is_imported())
        elif "hide-cell" not in tags:
            in_sight |= made
            assert global_names(table, lambda s: s.is_referenced()) <= in_sight, source
            assert ast.parse(source).body


@each_notebook
def test_a_folded_solution_does_not_show_its_answer(path):
    assert all(text.startswith("# Solution\n") for text, tags in code(path) if "hide-cell" in tags)


@pytest.fixture
def lab():
    """Run a cell of a given name as JupyterLab does, and return its outputs."""
    manager, client = start_new_kernel()

    def run(name, source):
        request = client.session.msg("execute_request", {"code": source, "silent": False})
        request["metadata"] = {"cellId": name}
        request["content"] |= {"store_history": True, "stop_on_error": False}
        client.shell_channel.send(request)
        outputs = []
        while (message := client.get_iopub_msg(timeout=60))["content"] != {
            "execution_state": "idle"
        } or message["parent_header"]["msg_id"] != request["header"]["msg_id"]:
            if message["msg_type"] in ("stream", "display_data", "error"):
                outputs.append(message["content"])
        return outputs

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_working_by_hand(lab):
    lab("parameters", 'q = "x"\nb = 1')
    lab("set-up", "from wavepaper.report import *\nreport = Report()")
    lab("reading", 'q, b = read.function(q, "q"), read.positive(b, "b")')
    lab("work", '%%time\ntop = q(b)\nreport.check("small", top, 8)')
    assert lab("figure", "print(top, q(0))")[0]["text"] == "1.0 0.0\n"

    # The parameters and a late cell are enough, and what lies between is repeated in silence.
    lab("parameters", 'q = "x + 5"\nb = 2')
    assert [each["text"] for each in lab("figure", "print(top, q(0))")] == ["7.0 5.0\n"]

    lab("parameters", 'q = "sehc(x)"\nb = 2')
    ((message,),) = (each["traceback"] for each in lab("figure", "print(top, q(0))"))
    assert "did you mean sech?" in message
    assert "Traceback" in str(lab("new", "%tb"))
    lab("parameters", 'q = "3"\nb = 2')
    assert lab("newer", "print(top)")[0]["text"] == "7.0\n"  # A new cell repeats nothing.
    assert lab("figure", "print(top, q(0))")[0]["text"] == "3.0 3.0\n"
    assert "evalue" in lab("assertion", "assert top == 9")[0]
    lab("parameters", 'q = "9"\nb = 2\nadded = 1')
    (shown,) = lab("assertion", "assert top == 9")
    assert "FAILS" in shown["data"]["text/markdown"]
    assert len(lab("other", 'int("a")')[0]["traceback"]) > 1

    slider = 'report.slider("s", "Lines.", lambda k: [curves([0, 1], {"y": k})], "k", [1, 2], 2)'
    widget = "application/vnd.jupyter.widget-view+json"
    assert {widget, "image/png"} <= set(lab("slider", slider)[0]["data"])
    lab("other", 'import sys; sys.modules["ipywidgets"] = None')
    assert set(lab("slider", slider)[0]["data"]) == {"image/png", "text/plain"}
