"""Tables: how they join their rows, what they know of their error, and their files."""

import random
import warnings

import numpy as np
import pytest

import wavepaper as wp
from wavepaper.report import max_abs

FINE, PULSE = np.linspace(-6, 6, 4001), "exp(-(x + 2)^2)"


def barrier(x):
    return 2 / np.cosh(x) ** 2


def sampled(rows, decimals=17, **options):
    x = np.linspace(-6, 6, rows)
    return wp.Table(x, barrier(x).round(decimals), **options)


@pytest.mark.parametrize(
    ("rows", "decimals", "kind", "allowed"),
    [
        (121, 17, "smooth", 1e-7),
        (601, 17, "smooth", 1e-14),
        (121, 5, "smooth", 2e-5),
        (121, 2, "smooth", 1e-2),
        (625, 2, "smooth", 6e-3),
        (25, 17, "smooth", 3e-2),
        (121, 17, "linear", 6e-3),
        (1201, 17, "steps", 2e-2),
    ],
)
def test_a_table_knows_roughly_how_good_it_is(rows, decimals, kind, allowed):
    table = sampled(rows, decimals, kind=kind)
    error = max_abs(table(FINE) - barrier(FINE))
    assert error < allowed and error / 3 - 1e-14 < table.error_estimate < 100 * error
    assert max_abs(table(table.x) - table.values) < 1e-14
    assert ("good to about" in repr(table)) == bool(table.error_estimate)


def test_uneven_falling_complex_rows():
    x = np.sort(np.r_[0, 3, np.random.default_rng(0).uniform(0, 3, 200)])[::-1]
    s = np.linspace(0, 3, 999)
    assert max_abs(wp.Table(x, np.exp(2j * x))(s) - np.exp(2j * s)) < 1e-10


def test_nothing_rings():
    rounded = sampled(121, 2)(FINE)
    assert rounded.min() == 0 and (np.diff(rounded[:2001]) >= -1e-15).all()
    x = np.linspace(-6, 6, 60)
    unmarked = wp.Table(x, x > 0)(FINE)
    assert unmarked.min() == 0 and unmarked.max() == pytest.approx(1, abs=1e-15)


def test_a_repeated_x_marks_a_jump():
    x = np.r_[np.linspace(-6, 1, 71), np.linspace(1, 6, 51)]
    table = wp.Table(x, np.sin(x) + (np.arange(122) > 70))
    assert max_abs(table(FINE) - np.sin(FINE) - (FINE >= 1)) < 1e-11


def test_few_rows_are_meant_exactly():
    well = wp.Table([-6, -1, -1, 1, 1, 6], [0, 0, 3, 3, 0, 0])
    layers = wp.Table([-6, -1, 1, 6], [0, 3, 0, 0], "steps")
    exact = wp.solve("3*(abs(x) < 1)", PULSE, 0, (-6, 6))(0, 5)
    for table in well, layers:
        assert "exact" in repr(table)
        assert wp.solve(table, PULSE, 0, (-6, 6))(0, 5) == pytest.approx(exact, abs=1e-10)
    plucked = wp.Table([0, 0.3, 1], [0, 1, 0], "linear")
    assert wp.solve(0, plucked, 0, (0, 1), 1, left="fixed", right="fixed")(0.7, 1) == pytest.approx(
        -1
    )


def test_outside_its_range():
    with pytest.raises(
        ValueError, match=r"q at x = -30 is outside the table's range \[-6, 6\].*outside=0"
    ):
        wp.solve(sampled(121), PULSE, 0, (-30, 30))
    assert sampled(121, outside=(1, 2))([-7, 7]).tolist() == [1, 2]


@pytest.mark.parametrize("role", ["q", "g", "h", "damping", "density", "left"])
@pytest.mark.parametrize(("rows", "decimals"), [(121, 5), (625, 2), (49, 17)])
def test_solve_says_when_a_table_limits_the_answer(role, rows, decimals):
    def solved(function):
        arguments = {"q": 0, "g": PULSE, "h": 0, "interval": (0, 12) if role == "left" else (-6, 6)}
        return wp.solve(
            **arguments | {role: wp.End(u_x=1, value=function) if role == "left" else function}
        )

    x = np.linspace(-6, 6, rows) + 6 * (role == "left")

    def function(x):
        return barrier(x - 6 * (role == "left")) + (role == "density")

    with pytest.warns(wp.AccuracyWarning, match=f"the table for {role} is good to about"):
        u = solved(wp.Table(x, function(x).round(decimals)))
    s, t = np.linspace(*u.interval, 101), np.linspace(0, u.t_max, 51)[:, None]
    error = np.nanmax(abs(u(s, t) - solved(function)(s, t)))
    assert error / 5 < u.error_estimate < 1000 * error and u.cells < 40


def test_a_good_table_draws_no_warning_and_no_more_cells():
    u, v = (wp.solve(q, PULSE, 0, (-6, 6)) for q in (sampled(40_001), barrier))
    assert u(0, 5) == pytest.approx(v(0, 5), abs=1e-11) and u.cells == v.cells


X, VALUES = [-1.5, 0, 2, 1200.25], [0.125, -3, 4.5e-5, 7]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "-1.5, .125\n0, -3\n2, 4.5e-5\n1200.25, 7",
        "Barrière 2\r\n;\r\nx (µm);V\r\n1.200,25;7\r\n2;4,5E-05\r\n"
        ";\r\n0;-3\r\n-1,5;0,125\r\nTotal;4\r\n",
        "# x, V, dV\n -1.5D+00  1.25D-01 1\n 0.0D0 -3.0D0 1 # the wall\n\n"
        " 2.0D0 0.45-004 1\n 1200.25 7 1\n",
        "{{-1.5, 0.125}, {0, -3},\n {2., 4.5*^-5},\n {4801/4, 7}}",
        '"x","V","note"\r-1.5,0.125,"a, b"\r0,-3,\r2,0.000045,c\r"1,200.25",7,d\r',
        "x\tV (eV)\n-1,5\t0,125\n0\t-3\n2\t0,000045\n1\xa0200,25\t7\n",
        "% from MATLAB\n-1,5 0,125\n0 -3\n2 4,5e-5\n1200,25 7\n",
        "sep=;\n;x;V\n;-1.5;0.125\n;0;-3\n;2;4.5e-5\n;1200.25;7\n",
        "4\n-1.5\t\t0.125\n0\t\t\t-3\n2\t\t4.5e-5\n1200.25\t7\n",
    ],
    ids=range(9),
)
def test_files_as_programs_save_them(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = wp.read_table(tmp_path / "t.csv")
    assert (table.x.tolist(), table.values.tolist()) == (X, VALUES)


def test_columns_by_name_or_number(tmp_path):
    (tmp_path / "t").write_bytes("run 7\nV;Höhe (µm);сила\n5;1;\n6;2;9\n".encode())
    for columns in ("Höhe (µm)", "V"), ("höhe", 0), (-2, "v"):
        table = wp.read_table(tmp_path / "t", columns)
        assert (table.x.tolist(), table.values.tolist()) == ([1, 2], [5, 6])
    with pytest.raises(ValueError, match="no column 'W'.*V, Höhe"):
        wp.read_table(tmp_path / "t", (0, "W"))
    (tmp_path / "t").write_bytes("x;y;сила\n5;1;8\n6;2;9\n".encode("cp1251"))
    assert wp.read_table(tmp_path / "t", ("x", "сила")).values.tolist() == [8, 9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,V\n0,1\n1,\n2,3\n3,4", "line 3: a value is missing"),
        ("x,V\n0,\n1,2\n2,3\n3,4", "line 2: a value is missing"),
        ("x,V\nabout 0,1\n1,2\n2,3", "line 2: 'about 0' is not a number"),
        ("NaN,1\n1,2\n2,3\n3,4", "line 1: 'NaN' is not a number"),
        ("a,0,1\nb,1,2", "column 0 holds no numbers"),
        ("0,1\n1,2\n,3\n3,4", "line 3: a value is missing"),
        ("0 1 5\n1 2 5\n2 5\n3 4 5", "line 3: it has 2 cells"),
        ("0,1\n1,#N/A\n2,3\n3,4", "line 2: '#N/A' is not a number"),
        ("0,1\n1,nan\n2,3\n3,4", "line 2: .*(not a number|not finite)"),
        ("0,1\noops,2\n2,3\n3,4", "line 2: 'oops' is not a number"),
        ("0,1\n1,2\n2,3\n3,4O", "line 4: '4O' is not a number"),
        ("0,1\n1,2\n2,3\n1,4\n3,5", "line 4: x turns back"),
        ("0,1\n1,2\n1,3\n1,4\n2,5", "line 4: .*three times"),
        ("1\t1,250\n2\t2,500\n", "line 1: 1,250 could be 1250 or 1.250"),
        ("0;1,5\n1;2.5\n", "line 2: '2.5' does not fit"),
        (",x,V\n0,5,1\n1,6,2\n2,7,3", "only counts the rows"),
        ("1\n2\n3\n", "no rows with two numbers"),
        ("PK\3\4", "save or export it as CSV"),
    ],
)
def test_faulty_files_are_refused_with_the_line_and_the_cause(tmp_path, text, cause):
    (tmp_path / "t").write_text(text)
    with pytest.raises(ValueError, match=cause):
        wp.read_table(tmp_path / "t")


def test_damaged_files_give_a_table_or_a_value_error(tmp_path):
    good, dice, tables = b'x;V;"n"\n0;1,5;1\n1;2e1;2\n2;3;3\n3;-4;4\n', random.Random(0), 0
    pieces = [*b'0159,.;\t \n\r"#-+eDi/{}%', 0, 0xFF, 0xA0]
    for _ in range(1500):
        data = bytearray(good.replace(b";", dice.choice([b";", b",", b" ", b"\t"])))
        for _ in range(dice.randint(1, 6)):
            at = dice.randrange(len(data))
            data[at : at + dice.randint(0, 2)] = dice.choices(pieces, k=dice.randint(0, 2))
        (tmp_path / "t").write_bytes(data)
        try:
            with warnings.catch_warnings(action="error"):
                table = wp.read_table(tmp_path / "t", dice.choice([(0, 1), ("x", "V"), (2, 0)]))
                tables += np.isfinite(table(np.linspace(*table.interval, 9))).all()
        except ValueError:
            pass
    assert tables > 100
