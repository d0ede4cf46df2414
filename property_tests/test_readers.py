"""The text readers give back what was written, and every reader survives a damaged file."""

import gzip
import json
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from eigencone.io import read_family, read_graph, read_hypergraph, read_tensor


def seeded(examples):
    return lambda test: seed(7)(settings(max_examples=examples, deadline=None, database=None)(test))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("readers")


@st.composite
def dialects(draw):
    """A way to save rows of fields: a function from the rows to bytes, and the options to read them."""
    delimiter, decimal = draw(st.sampled_from([",.", " .", "\t.", ";.", ";,", "\t,"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# a remark\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
    quote = draw(st.sampled_from(["", '"']))

    def spell(field):
        return quote + (repr(field).replace(".", decimal) if isinstance(field, float) else str(field)) + quote

    def save(rows):
        return "".join(delimiter.join(map(spell, row)) + ending for row in rows).encode(encoding)

    return save, {"decimal": decimal}


def lists_of(items, size):
    return st.lists(items, min_size=size, max_size=size)


weights = st.floats(0, allow_infinity=False, allow_subnormal=False)
labels = st.sampled_from([st.integers(0, 10**20), st.text("xyzé文", min_size=1, max_size=3)])


@seeded(100)
@given(st.data(), st.integers(2, 4), st.integers(2, 3), dialects(), st.booleans())
def test_stacked_matrices_round_trip(folder, data, side, count, dialect, labelled):
    matrices = data.draw(lists_of(lists_of(lists_of(weights, side), side), count))
    states, rows = [f"s{i}" for i in range(side)], []
    for k, matrix in enumerate(matrices):
        body = [["state", *states], *([s, *row] for s, row in zip(states, matrix, strict=True))]
        rows += [[f"M{k}"], *(body if labelled else matrix)]
    save, options = dialect
    (folder / "family.csv").write_bytes(save(rows))
    family = read_family(folder / "family.csv", **options)
    assert [matrix.tolist() for matrix in family] == matrices
    assert family.names == tuple(f"M{k}" for k in range(count))


def joined(matrix, between, rows, each="{}"):
    return rows.join(each.format(between.join(map(repr, row))) for row in matrix)


def r_display(name, matrix):
    columns = " ".join(f"[,{j + 1}]" for j in range(len(matrix)))
    rows = "".join(f"[{i + 1},] {joined([row], ' ', '')}\n" for i, row in enumerate(matrix))
    return f"${name}\n     {columns}\n{rows}"


def printed(show, matrix):
    with np.printoptions(floatmode="unique", linewidth=40):  # so that rows wrap
        return show(np.array(matrix))


LAYOUTS = {
    "MATLAB": lambda name, m: f"{name} = [{joined(m, ',', ';')}];",
    "MATLAB lines": lambda name, m: f"{name} = [ % rates\n" + joined(m, " ", "\n") + "\n];",
    "MATLAB display": lambda name, m: f">> {name}\n\n{name} =\n\n" + joined(m, "   ", "\n") + "\n",
    "Julia": lambda name, m: f"julia> {name} = Float64[{joined(m, ' ', '; ')}]",
    "Julia display": lambda name, m: (
        f"julia> {name}\n{len(m)}\u00d7{len(m)} Matrix{{Float64}}:\n" + joined(m, "  ", "\n")
    ),
    "Python": lambda name, m: f"{name} = np.array({m}, dtype=float)",
    "NumPy repr": lambda name, m: f"{name}:\n{printed(repr, m)}",
    "NumPy print": lambda name, m: f"{name}\n{printed(str, m)}",
    "R by columns": lambda name, m: (
        f"{name} <- matrix(c({joined(zip(*m, strict=True), ', ', ', ')}), nrow = {len(m)})"
    ),
    "R by rows": lambda name, m: f"{name} <- matrix(c({joined(m, ',', ',')}), ncol={len(m)}, byrow=TRUE)",
    "R rbind": lambda name, m: f"{name} <- rbind({joined(m, ', ', ', ', 'c({})')})",
    "R cbind": lambda name, m: f"{name} <- cbind({joined(zip(*m, strict=True), ', ', ', ', 'c({})')})",
    "R display": r_display,
    "Mathematica": lambda name, m: f"{name} = {{{joined(m, ', ', ', ', '{{{}}}').replace('e', '*^')}}};",
    "caption": lambda name, m: f"{name}\n" + joined(m, ",", "\n"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_pasted_matrices_round_trip(folder, layout):
    rng = np.random.default_rng(7)
    for side, count in rng.integers((2, 1), (6, 4), size=(20, 2)):
        shape = count, side, side
        entries = rng.random(shape) * 10.0 ** rng.integers(-20, 20, shape)
        matrices = np.where(rng.random(shape) < 0.3, rng.integers(0, 3, shape), entries).tolist()
        names = ("dry", "wet", "mild")[:count]
        (folder / "dry.txt").write_text("\n".join(map(LAYOUTS[layout], names, matrices)), encoding="utf-8")
        family = read_family(folder / "dry.txt")
        assert ([matrix.tolist() for matrix in family], family.names) == (matrices, names)


@seeded(100)
@given(st.data(), labels, dialects())
def test_edge_lists_round_trip(folder, data, label, dialect):
    weight = st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False)
    arcs = data.draw(st.lists(st.tuples(label, label, weight, weights), min_size=1, max_size=6))
    save, options = dialect
    (folder / "graph.csv").write_bytes(save(arcs))
    graph = read_graph(folder / "graph.csv", format="edges", **options)
    ends = ([graph.labels[k] for k in axis] for axis in graph.weights.coords)
    assert list(zip(*ends, graph.weights.data, graph.transit.data, strict=True)) == arcs


@seeded(100)
@given(st.data(), st.integers(2, 6), dialects())
def test_tensors_round_trip(folder, data, order, dialect):
    entry = st.tuples(*[st.integers(1, 10**8)] * order, weights)
    entries = data.draw(st.lists(entry, min_size=1, max_size=6))
    save, options = dialect
    (folder / "tensor.tns").write_bytes(save(entries))
    tensor = read_tensor(folder / "tensor.tns", **options)
    assert list(zip(*(axis + 1 for axis in tensor.coords), tensor.data, strict=True)) == entries


@seeded(100)
@given(st.data(), labels, dialects())
def test_hypergraphs_round_trip(folder, data, label, dialect):
    edges = data.draw(st.lists(st.lists(label, min_size=1, max_size=4, unique=True), min_size=1, max_size=5))
    given_weights = data.draw(lists_of(weights, len(edges)))
    save, options = dialect
    (folder / "edges.txt").write_bytes(save([*e, w] for e, w in zip(edges, given_weights, strict=True)))
    hypergraph = read_hypergraph(folder / "edges.txt", weighted=True, **options)
    assert hypergraph.edges == list(map(tuple, edges))
    assert hypergraph.weights.tolist() == given_weights
    assert set(hypergraph.nodes) == set().union(*edges)


def written(write, *arguments, **options):
    buffer = BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


M = np.array([[0, 1.5], [2, 0]])
VARIABLES = {"M": np.array([M, sparse.csc_array(M), None], dtype=object)[:2], "s": {"tol": 1e-9}}
HIF = {"incidences": [{"edge": 0, "node": "a"}, {"edge": 0, "node": 1}], "edges": [{"edge": 0, "weight": 2}]}
SAMPLES = {
    "stacked.csv": (read_family, b"A\n;x;y\nx;0;1,5\ny;1/3;0\n\nB\nx;1;2\ny;3;4\n"),
    "pasted.txt": (read_family, b"A = [1 2; 3 4];\nB <- matrix(c(1, 2, 3, 4), 2)\n{{1, 2}, {3, 4}}\n"),
    "plain.txt": (read_family, b"0 1.5 2\n1 0 2\n3 4 5\n"),
    "family.json": (read_family, b'{"A": [[0, 1.5], ["1/3", 0]], "B": [[1, 0], [0, 1]]}'),
    "level5.mat": (read_family, written(savemat, VARIABLES)),
    "packed.mat": (read_family, written(savemat, VARIABLES, do_compression=True)),
    "level4.mat": (read_family, written(savemat, {"A": M, "B": sparse.csc_array(M)}, format="4")),
    "stack.npy": (read_family, written(np.save, [M, M])),
    "sparse.npz": (read_family, written(sparse.save_npz, sparse.csr_array(M))),
    "array.mtx": (read_family, b"%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n"),
    "graph.mtx": (read_graph, b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0\n2 1 1.5\n"),
    "graph.d": (read_graph, b"c ring\np ring 2 2\na 1 2 5 1\na 2 1 -6 2\n"),
    "graph.csv": (read_graph, b'from,to,km\n"a b",c,1.5\nc,"a b",0\n'),
    "graph.txt.gz": (read_graph, gzip.compress(b"1 2\n2 1\n", mtime=0)),
    "tensor.tns": (read_tensor, b"3 2\n2 2 2\n1 2 2 0.5\n2 1 1 4\n"),
    "edges.txt": (read_hypergraph, "a,b,weight\n1,2,0.5\n2,3,1\n".encode("utf-16")),
    "edges.json": (read_hypergraph, json.dumps(HIF).encode()),
}
DEBRIS = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b'"',
    b"-",
    b"#",
    b"[",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 20,
    b"\xff" * 4,
]
splices = st.tuples(st.integers(0, 999), st.integers(0, 4), st.sampled_from(DEBRIS) | st.binary(max_size=4))


@pytest.mark.parametrize("name", SAMPLES)
@seeded(100)
@given(damage=st.lists(splices, max_size=3), in_place=st.booleans(), cut=st.none() | st.integers(0, 999))
def test_a_damaged_file_is_read_or_refused_by_name(folder, name, damage, in_place, cut):
    read, content = SAMPLES[name]
    for place, length, debris in damage:
        at = place % (len(content) + 1)
        content = content[:at] + debris + content[at + (len(debris) if in_place else length) :]
    (folder / name).write_bytes(content[:cut])
    try:
        outcome = repr(read(folder / name))
    except ValueError as refusal:
        outcome = str(refusal)
    intact = content[:cut] == SAMPLES[name][1]
    assert outcome.startswith("<" if intact else ("<", str(folder / name)))
