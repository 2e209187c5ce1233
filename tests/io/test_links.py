import pytest

import neo_opt as neo
from neo_opt.io.links import read_links


def read(tmp_path, text, labels, name="links.txt"):
    (tmp_path / name).write_text(text)
    links = read_links(tmp_path / name, labels)
    return links["must_link"], links["cannot_link"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("links.txt", "ML 0 1\nCL 0 2\n"),
        ("links.txt", "# rows\r\nml\t0\t1\r\n\r\nCL\t0\t2"),
        ("links.tsv", "ML\t3\t2\nCL\t3\t1\n"),
        ("links.txt", "kind a b\nML 3 2\nCL 3 1\n"),
        ("links.csv", "a,b,link\n3,2,must-link\n3,1,cannot_link\n"),
        ("links.csv", "ML,3,2\nCL,3,1\n"),
        ("links.csv", "point,class\n3,x\n2,x\n1,y\n0,\n"),
    ],
)
def test_bare_lines_count_rows_and_tables_hold_labels(tmp_path, name, text):
    assert read(tmp_path, text, (3, 2, 1, 0), name) == ([(3, 2)], [(3, 1)])


def test_names_in_bare_lines_are_labels(tmp_path):
    assert read(tmp_path, 'CL ann "bo b"\n', ("ann", "bo b")) == ([], [("ann", "bo b")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ML 0 1\nCL 1 3\n", "line 2: there is no row 3; rows count from 0 to 2"),
        ("ML 0 1\nXL 1 2\n", "line 2: expected ML or CL"),
        ("0 1 2\nML 1 2\n", "line 1: expected ML or CL"),
        ("ML 0\nML 1\n", "line 1: expected ML or CL"),
        ("ML,a,d\n", "line 1: no point has the label 'd'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(neo.FileFormatError, match=message):
        read(tmp_path, text, "abc")
