"""``eigencone perron``."""

import json

import pytest

from eigencone.cli import main

MARKET = "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 -3\n1 2 4\n2 1 1\n2 2 -3\n"


@pytest.mark.parametrize(
    ("name", "text", "root", "labels", "said"),
    [
        ("a.csv", "0,4\n1,0\n", 2, [1, 2], "read 1 matrix of 2 x 2"),
        ("a.txt", "a b 4\nb a 1\n", 2, ["a", "b"], "from 2 arcs: a, b"),
        ("b.csv", ",x,y\nx,-3,4\ny,1,-3\n", -1, ["x", "y"], "2 x 2: x, y"),
        ("a.mtx", MARKET, -1, [1, 2], "read "),
    ],
)
def test_it_reads_matrices_and_arcs(name, text, root, labels, said, tmp_path, capsys):
    (tmp_path / name).write_text(text)
    assert main(["perron", str(tmp_path / name), "--left", "--json", "--csv", str(tmp_path / "v.csv")]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["lower"] <= root <= result["upper"]
    assert result["right"] + result["left"] == pytest.approx([1, 0.5, 0.5, 1])
    assert result["labels"] == labels
    assert said in err
    assert err.count("\n") == 1
    assert (tmp_path / "v.csv").read_text().startswith(f"node,right\n{labels[0]},1.0\n")


def test_a_negative_entry_off_the_diagonal_is_refused(tmp_path, capsys):
    (tmp_path / "a.txt").write_text("1 2 -3\n2 1 1\n1 1 1\n")
    assert main(["perron", str(tmp_path / "a.txt")]) == 2
    assert "negative" in capsys.readouterr().err
