"""Files as people save them give their data, or a question that a flag settles."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import re
import struct
import unicodedata
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from wpmm.v1.problem_pb2 import Problem

RANDOM = np.random.default_rng(0)
TABLE = RANDOM.normal(2, 1, (12, 3)).round(2)
COUNTS = RANDOM.integers(1, 30, (5, 3))
CELLS = [(u, m, RANDOM.integers(1, 6)) for u in range(1, 7) for m in range(1, 6) if (u + m) % 3]
CUBE = [(*np.add(at, 1), RANDOM.integers(1, 9)) for at in np.ndindex(3, 3, 2) if sum(at) % 5 != 2]
PAIRS = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 3), (5, 6), (6, 2)]
EDGES = [(u, v, 1) for u, v in PAIRS]
WEIGHTED = [(u, v, 1 + k % 3) for k, (u, v) in enumerate(PAIRS)]
NAMES = [None, "José", "Zoë", "Åsa", "Renée", "Íñigo", "Søren"]
DAYS = [datetime.date(2024, 3, 1) + datetime.timedelta(k) for k in range(20)]
QUARTERS = pd.MultiIndex.from_product([[2020, 2021, 2022], range(1, 5)], names=["fiscal", "part"])
STAMPS = [881_250_949 + 613_007 * (k * 7 % 20) for k in range(20)]


def text(rows, header=None, between=",", pattern=None):
    lines = [pattern.format(*row) if pattern else between.join(map(str, row)) for row in rows]
    return "\n".join([header] * bool(header) + lines) + "\n"


def beside(rows, column, at=0):
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, column, strict=False)]


def named(rows, *axes):
    return [[f"{'pqr'[k]}{x}" if k in axes else x for k, x in enumerate(row)] for row in rows]


def workbook(**sheets):
    def write(path):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(list(row))
        book.save(path)

    return write


def edited(write, edit):
    """A workbook as another program would have written it."""

    def rewrite(path):
        plain = io.BytesIO()
        write(plain)
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                target.writestr(edit(name), edit(source.read(name).decode()))

    return rewrite


def packed(compress, content):
    return lambda path: Path(path).write_bytes(compress(content.encode()))


def zipped(**members):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return write


def workspace(path):
    """A matrix, a string object, and the nameless bytes in which MATLAB keeps its objects."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    def row(kind, stored, data, count):
        shape = element(5, struct.pack("<ii", 1, count))
        return element(14, flags(kind) + shape + element(1, b"") + element(stored, data))

    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    string = element(14, flags(17) + names + row(13, 6, bytes(24), 6))
    file = io.BytesIO()
    scipy.io.savemat(file, {"X": TABLE})
    head, matrix = file.getvalue()[:128], file.getvalue()[128:]
    offset = struct.pack("<Q", len(head + string + matrix))
    private = row(9, 2, b"\0\1IM" + bytes(60), 64)
    Path(path).write_bytes(head[:116] + offset + head[124:] + string + matrix + private)


def saved(write, edges=WEIGHTED, attribute="weight", kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from(range(1, 7))
    graph.add_weighted_edges_from(edges, attribute)
    return lambda path: write(graph, path)


def neighbours(pattern):
    ends = [*WEIGHTED, *((v, u, w) for u, v, w in WEIGHTED)]
    lists = [[pattern.format(v, w) for u, v, w in ends if u == k] for k in range(1, 7)]
    return text(lists, between=" ")


def unlisted(cells):
    array = np.full(np.max(cells, axis=0)[:-1], np.nan)
    for *at, value in cells:
        array[tuple(np.subtract(at, 1))] = value
    return array


def adjacency(edges):
    matrix = np.zeros((np.max(edges, axis=0)[:2].max(),) * 2)
    for u, v, weight in edges:
        matrix[u - 1, v - 1] += weight
    return matrix + matrix.T


RATINGS, SUMS = unlisted(CELLS), np.r_[COUNTS, [COUNTS.sum(0)]]
PLAIN, HEAVY = adjacency(EDGES), adjacency(WEIGHTED)
SHOPS = beside(COUNTS, "vwxyz")
SEEN, CODED = np.isfinite(RATINGS), np.nan_to_num(RATINGS, nan=-999)
LONG = pd.DataFrame(CELLS, columns=["user", "item", "rating"])
HALVES = [(u, m, value / 2) for u, m, value in CELLS * 2]
MARKET = "%%MatrixMarket matrix coordinate real general\n6 5 40"
KONECT = text(beside(WEIGHTED, STAMPS, 3), between=" ")

# Each file's name, its content, and the flags that answer its question if it must ask one.
TABLES = {
    "id first": text(beside(TABLE, range(101, 113)), "patient_no,a,b,c"),
    "id last": text(beside(TABLE, range(1, 13), 3), "a;b;c;ID", ";"),
    "id scattered": text(beside(TABLE, STAMPS, 1), "a,SubjectId,b,c"),
    "id as text": text(beside(TABLE, "ABCDEFGHIJKL", 3), "a,b,c,name"),
    "index twice": text(beside(beside(TABLE, range(12)), range(12)), ",Unnamed: 0,a,b,c"),
    "counter": (text(beside(TABLE, range(1, 13))), "--row-labels yes"),
    "counter with gaps": (
        text(beside(TABLE, [3, 4, 5, 7, 8, 9, 10, 11, 12, 13, 15, 16]), "Proband,a,b,c"),
        "--drop-columns Proband",
    ),
    "rising ids": (
        text(beside(TABLE, 1000 + np.arange(12) ** 2), "pid,a,b,c"),
        "--drop-columns pid",
    ),
    "counter last": (text(beside(TABLE, range(12), 3), between=" "), "--drop-columns 4"),
    "seconds": (text(beside(TABLE, np.arange(12) / 4), "s,a,b,c"), "--drop-columns s"),
    "compact dates": text(beside(TABLE, range(20240301, 20240313)), "Title\n\nhandel,a,b,c"),
    "day numbers": text(beside(TABLE, range(45352, 45364)), "Datum,a,b,c"),
    "weeks": (text(beside(TABLE, range(45352, 45452, 7))), "--row-labels yes"),
    "months": text(beside(TABLE, range(202401, 202413)), "month,a,b,c"),
    "years": text(beside(TABLE, range(2001, 2013)), "Year,a,b,c"),
    "timestamps": text(beside(TABLE, STAMPS, 3), "a,b,c,created_at"),
    "milliseconds": (text(beside(TABLE, np.multiply(STAMPS, 1000))), "--drop-columns 1"),
    "dates last": text(beside(TABLE, [f"{day:%d %b %Y}" for day in DAYS], 3)),
    "id and date": text(
        beside(beside(TABLE, [f"{d:%m/%d/%y}" for d in DAYS]), range(12)), "#,on,a,b,c"
    ),
    "compound id": (
        text(beside(TABLE, np.mod(STAMPS, 9973), 3), "a,b,c,custid"),
        "--drop-columns 4",
    ),
    "repeated days": (text(beside(TABLE, 45000 + np.arange(12) ** 2 // 9, 3)), "--drop-columns 4"),
    "julian days": (text(beside(TABLE, 2460311.5 + np.arange(12) ** 2)), "--row-labels yes"),
    "uneven wavelengths": (text(TABLE, "400,450,532"), "--header yes"),
    "filled footer": text(TABLE, "a,b,c") + ",,\nSource,,\nAll figures are rounded,,\n",
    "group": (text(beside(TABLE, "xy" * 6, 3), "a,b,c,species"), "--drop-columns species"),
    "tickers": text(beside(TABLE, DAYS), "Price,Close,Close,Close\nTicker,A,B,C\nDate,,,"),
    "units": text(beside(TABLE, "ABCDEFGHIJKL"), "plot,h,w,m\n,cm,cm,kg"),
    "spanning names": text(beside(TABLE, "ABCDEFGHIJKL"), ",Sales,,Cost\n,2020,2021,2020"),
    "numbered header": (text(TABLE, "1,2,3"), "--header yes"),
    "wavelengths": (text(beside(TABLE, "ABCDEFGHIJKL"), "nm,400,410,420"), "--header yes"),
    "quantiles": (text(TABLE, "5%,50%,95%"), "--header yes"),
    "survey.xlsx": workbook(Notes=[["Measured in spring"]], Data=[["Survey"], [], "abc", *TABLE]),
    "dated.xlsx": workbook(
        Data=[[None, *"abc", "seen"], *beside(beside(TABLE, DAYS, 3), [None] * 12)]
    ),
    "table.bz2": packed(bz2.compress, text(TABLE)),
    "table.xz": packed(lzma.compress, text(TABLE)),
    "members.gz": packed(lambda b: gzip.compress(b[:9]) + gzip.compress(b[9:]), text(TABLE)),
    "table.zip": zipped(**{"t/": "", "t/t.csv": text(TABLE), "__MACOSX/t/._t.csv": "x"}),
    "workspace.mat": workspace,
    "one text cell.xlsx": workbook(
        Data=["abc", [str(TABLE[0, 0]).replace(".", ","), *TABLE[0, 1:]], *TABLE[1:]]
    ),
    "renamed.xlsx": edited(
        workbook(Data=["abc", *TABLE]),
        lambda t: re.sub(r"(workbook|Strings)\.xml", r"\g<1>2.xml", t),
    ),
    "durations.xlsx": workbook(Data=["abc", *([a, b, datetime.timedelta(c)] for a, b, c in TABLE)]),
    "two levels.xlsx": (
        lambda path: pd.DataFrame(TABLE, QUARTERS, [*"abc"]).to_excel(path),
        "--format csv --drop-columns 1,2",
    ),
    "two short levels": (
        text(beside(beside(TABLE, [1, 2, 3] * 4), np.repeat([*"wxyz"], 3)), "g,k,a,b,c"),
        "--format csv --drop-columns 1,2",
    ),
    "two.xlsx": (workbook(Old=COUNTS, New=TABLE), "--sheet new"),
}
SUMMED = {
    "margins": text(beside(beside(SUMS, SUMS.sum(1), 3), [*"vwxyz", "All"]), "shop,a,b,c,All"),
    "total column": text(beside(SHOPS, COUNTS.sum(1), 4), "shop\ta\tb\tc\tTOTAL", "\t"),
    "total first": text([["Total sales", *COUNTS.sum(0)], *SHOPS], "shop,a,b,c"),
    "statistics": text(
        [*SHOPS, [], ["Mean", *COUNTS.mean(0)], ["SD", *COUNTS.std(0, ddof=1).round(2)]], ",a,b,c"
    ),
    "rounded mean": text(beside(COUNTS, COUNTS.mean(1).round(1), 3), "a,b,c,avg"),
    "subtotal": text([*SHOPS[:2], ["Subtotal", *COUNTS[:2].sum(0)], *SHOPS[2:]], "shop,a,b,c"),
    "numbered and summed": text(beside(SUMS, [1, 2, 3, 4, 5, "Gesamt"]), "Nr;a;b;c", ";"),
    "unknown word": (text(beside(COUNTS, COUNTS.sum(1), 3), "a,b,c,yhteensä"), "--margins drop"),
    "unnamed margins": (text(np.c_[SUMS, SUMS.sum(1)]), "--margins drop"),
    "unnamed row": (text(SUMS), "--margins drop"),
    "weighted mean": (text([*SHOPS, ["Average", 9, 9, 9]], "shop,a,b,c"), "--margins drop"),
    "formulas.xlsx": workbook(Data=[[*"abc", "Total"], *beside(COUNTS, ["=SUM(A2:C2)"] * 5, 3)]),
    "short word": text([*SHOPS, ["Ø", *COUNTS.mean(0).round(1)]], "shop,a,b,c"),
    "total and rank": (
        text(beside(beside(SHOPS, COUNTS.sum(1), 4), [2, 1, 2, 5, 4], 5), "shop,a,b,c,Total,Rank"),
        "--margins drop",
    ),
    "state": text(beside(COUNTS, ["RI", "SC", "SD", "TN", "TX"]), "state,a,b,c"),
    "marked labels": text(
        beside(COUNTS, ["# of orders", "v", "% returned", "w", "//cdn"]), ",a,b,c"
    ),
    "struck out": (text([*SHOPS[:2], ["# u", 1, 2, 3], *SHOPS[2:]], ",a,b,c"), "--comments skip"),
    "hash in a label": (text(beside(COUNTS, ["v", "w", "# x", "y", "z"])), "--comments keep"),
    "comments": "# a,b,c\n# made in 2024\n" + text([*COUNTS[:2], ["# 1", 2, 3], *COUNTS[2:]]),
    "one currency in each column": text(COUNTS, "a,b,c", pattern="${},€{},¥{}"),
    "labelled footer": text(SHOPS, "shop,a,b,c") + "Source: survey,,,\n",
    "years": (text(COUNTS, "2005,2010,2015"), "--header yes"),
    "years backwards": (text(COUNTS, "2023\t2021\t2016", "\t"), "--header yes"),
    "octave": f"# Octave\n# name: A\n# type: matrix\n{text(COUNTS, between=' ')}\n"
    "# name: n\n# type: scalar\n5\n",
    "percent": text(100 * COUNTS, "a,b,c", pattern="{}%,{} %,{}.0%"),
    "dollars": text(COUNTS, "a,b,c", pattern='"${}.00",$ {},US${}'),
    "euros": text(COUNTS, "a;b;c", pattern="{},00 €;EUR {};{}\u00a0€"),
}
LISTS = {
    "ratings.dat": text(beside(CELLS, STAMPS, 3), between="::"),
    "u.data": text(beside(CELLS, STAMPS, 3), between="\t"),
    "marks": text(beside(CELLS, STAMPS, 3), "Marks 2024\npupil,exam,mark,when"),
    "dated": text(beside(named(CELLS, 0, 1), DAYS, 3)),
    "date first": text(beside(CELLS, DAYS), "Date,Customer ID,Product ID,Stars"),
    "ids": text(CELLS, "pupil_id,exam_id,points"),
    "names and numbers": (text(named(CELLS, 0)), "--format cells"),
    "further numbers": (text(beside(CELLS, RANDOM.random(20), 3)), "--format cells"),
    "value first": (text([(v, u, m) for u, m, v in CELLS], "x,y,z"), "--index-columns y,z"),
    "two values": (text(beside(CELLS, range(20), 2), "user,item,p,q"), "--value-column q"),
    "totals": text(
        [*named(CELLS, 0, 1), *((f"p{u + 1}", "All", np.nansum(RATINGS[u])) for u in range(6))]
    ),
    "grand total": text([*CELLS, ("Total", "Total", np.nansum(RATINGS))], "user,item,rating"),
    "total line": text([*CELLS, ("Total", "", 99)], "user,item,rating"),
    "other total": (text([*named(CELLS, 0, 1), ("Total", "q1", 99)]), "--margins drop"),
    "merged.xlsx": lambda path: LONG.set_index(["user", "item"]).to_excel(path),
    "list.npy": (lambda path: np.save(path, CELLS), "--format cells"),
    "list.mat": (lambda path: scipy.io.savemat(path, {"r": CELLS}), "--format cells"),
    "timed.npz": lambda path: np.savez(path, beside(CELLS, STAMPS, 3)),
    "sized": (text(CELLS, "6 5 20", " "), "--header yes --format cells"),
    "far apart": text([(100 * u, 2000 + m, v) for u, m, v in CELLS[::-1]], "user,item,rating"),
    "repeats": (text(HALVES, "user,item,rating"), "--repeated-cells sum"),
    "repeats.mtx": (text(HALVES, MARKET, " "), "--repeated-cells sum"),
    "hidden.npz": lambda path: np.savez(path, data=CODED, mask=~SEEN),
    "seen.npz": lambda path: np.savez(path, data=RATINGS, mask=SEEN),
    "seen.mat": lambda path: scipy.io.savemat(path, {"data": np.nan_to_num(RATINGS), "mask": SEEN}),
    "either.npz": (
        lambda path: np.savez(path, data=np.where(SEEN, RATINGS, range(5)), mask=SEEN),
        "--mask observed",
    ),
    "coded": (text(CODED), "--missing -999"),
    "coded.npy": (
        lambda path: np.save(path, np.where(SEEN, RATINGS, 999.9).astype("f4")),
        "--missing 999.9",
    ),
    "vendor's gaps": text(RATINGS).replace("nan", "#N/A N/A"),
    "list.xlsx": workbook(Data=[["user", "item", "rating", "day"], *beside(CELLS, DAYS, 3)]),
}
TENSORS = {
    "assay": (text(CUBE, "patient,gene,day,level"), "--format tns"),
    "no header": (text(CUBE, between=" "), "--format tns"),
    "names": text(named(CUBE, 0, 1, 2), "who,what,where,level"),
    "cube.npz": lambda path: scipy.sparse.save_npz(
        path, scipy.sparse.coo_array(np.nan_to_num(unlisted(CUBE)))
    ),
    "cube.npy": (lambda path: np.save(path, CUBE), "--format tns"),
    "letters": text(CUBE, "I;J;K;level", ";"),
}
UNWEIGHTED = {
    "mesh.graph": "% METIS\n6 8\n" + neighbours("{}"),
    "mesh.txt": "6 8 10\n" + re.sub("(?m)^(?=.)", "7 ", neighbours("{}")),
    "edges.graph": text(PAIRS, between=" "),
    "accents": text([(NAMES[u], unicodedata.normalize("NFD", NAMES[v])) for u, v in PAIRS]),
    "emails": (text(beside(PAIRS, STAMPS, 2), between=" "), "--weight-column none"),
    "contacts": text(beside(PAIRS, STAMPS, 2), "source,target,timestamp"),
    "time first": (text(beside(PAIRS, STAMPS), between="\t"), "--weight-column none"),
    "dates": text(beside(named(PAIRS, 0, 1), DAYS, 2)).replace("q", "p"),
    "years": (text(beside(PAIRS, range(2001, 2009), 2), "from,to,year"), "--weight-column none"),
    "types": text(beside(PAIRS, ["Undirected"] * 8, 2), "Source,Target,Type"),
    "flights": (text(PAIRS, "departure,arrival", pattern="n{},n{}"), "--header yes"),
    "title": text(PAIRS, "Network of 2024", " "),
    "title and header": (text(PAIRS, "Friends\n\nwer;wen", pattern="n{};n{}"), "--header yes"),
    "footer": text(PAIRS, "u v", " ") + "Source: survey\n",
    "named footer": text(PAIRS, pattern="n{} n{}") + "\nSource: survey\n",
    "pandas numbers": pd.DataFrame(PAIRS).to_csv(),
    "day numbers": (text(beside(PAIRS, 45000 + np.arange(8) ** 2, 2)), "--weight-column none"),
    "long times": (
        text(beside(PAIRS, np.divide(STAMPS, 9), 2), "from,to,t"),
        "--weight-column none",
    ),
    "edges.npy": lambda path: np.save(path, PAIRS),
    "two rows.mat": lambda path: scipy.io.savemat(path, {"index": np.transpose(PAIRS) - 1}),
    "hashtags": text(PAIRS, pattern="#n{} #n{}"),
    "some hashtags": text(PAIRS, "# from to", pattern="n{} n{}").replace("n5", "#n5"),
    "pandas": text(beside(PAIRS, range(8)), ",a,b"),
    "costs.gml": (saved(nx.write_gml, attribute="cost"), "--weight-column none"),
}
WITH_WEIGHTS = {
    "mesh.metis": "6 8 001\n" + neighbours("{} {}"),
    "network.graphml": saved(nx.write_graphml),
    "both ways.xml": saved(
        nx.write_graphml, [*WEIGHTED, *((v, u, w) for u, v, w in WEIGHTED)], kind=nx.DiGraph
    ),
    "network.gml": saved(nx.write_gml),
    "costs.graphml": (saved(nx.write_graphml, attribute="cost"), "--weight-column cost"),
    "konect": "% sym positive\n% 8 6 6\n" + KONECT,
    "no banner": KONECT,
    "named": text(beside(WEIGHTED, DAYS, 3), pattern="n{} n{} {} {}"),
    "cost and time": text(beside(WEIGHTED, STAMPS, 2), "src,dst,time,cost"),
    "two costs": (text(beside(WEIGHTED, COUNTS.flat, 3), "from,to,km,min"), "--weight-column km"),
    "numbered columns": (text(WEIGHTED, "0,1,2", pattern="{},{},{}.0"), "--header yes"),
    "total line": text([*WEIGHTED, ("Sum", "", 15)], "from,to,weight", pattern="{},{},{}"),
    "crosstab": pd.DataFrame(named(WEIGHTED, 0, 1))
    .replace("q", "p", regex=True)
    .pivot_table(2, 0, 1, fill_value=0)
    .rename_axis(index=None, columns=None)
    .to_csv(),
    "shuffled": pd.DataFrame(HEAVY, *[[f"n{k}" for k in range(1, 7)]] * 2).iloc[:, ::-1].to_csv(),
    "edges.npy": lambda path: np.save(path, WEIGHTED),
    "diagonals.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.dia_array(HEAVY)),
    "blocks.npz": lambda path: scipy.sparse.save_npz(
        path, scipy.sparse.bsr_array(HEAVY, blocksize=(2, 3))
    ),
    "edges.xlsx": workbook(Edges=[["Source", "Target", "Weight"], *WEIGHTED]),
}
KINDS = {
    "table": ("robust-pca", TABLES, TABLE),
    "summed": ("matrix", SUMMED, COUNTS),
    "list": ("matrix", LISTS, RATINGS),
    "tensor": ("tensor", TENSORS, unlisted(CUBE)),
    "graph": ("maxcut", UNWEIGHTED, PLAIN),
    "weighted": ("maxcut", WITH_WEIGHTS, HEAVY),
}


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, content):
    content(name) if callable(content) else Path(name).write_text(content)


@pytest.fixture
def read(cli):
    """The array or adjacency matrix in a file, with named things in the order of their numbers."""

    def order(labels, size):
        if not labels or not all(re.fullmatch(r"[npq]\d", label) for label in labels):
            return np.arange(size)
        return np.argsort(labels)

    def run(family, name, *flags):
        process = cli("inspect", family, name, *flags, "--export", "out")
        assert process.returncode == 0, process.stderr
        problem, report = Problem.FromString(Path("out").read_bytes()), json.loads(process.stdout)
        graph, dense, listed = problem.maxcut, problem.matrix.data.dense, problem.matrix.data.sparse
        if family == "maxcut":
            ends = np.c_[graph.sources, graph.targets] + 1
            array = adjacency(list(zip(*ends.T, map(int, graph.weights), strict=True)))
            report["column_labels"] = report["row_labels"]
        elif dense.values:
            array = np.reshape(dense.values, dense.shape)
        else:
            array = np.full((listed.rows, listed.columns), np.nan)
            array[listed.row_indices, listed.column_indices] = listed.values
        rows = order(report["row_labels"], array.shape[0])
        return array[rows][:, order(report["column_labels"], array.shape[1])]

    return run


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in KINDS for name in KINDS[k][1]])
def test_the_data_is_found(cli, read, kind, name):
    family, files, expected = KINDS[kind]
    content, answer = files[name] if isinstance(files[name], tuple) else (files[name], "")
    save(name, content)
    if answer:
        question = cli("inspect", family, name)
        assert (question.returncode, question.stdout) == (2, "")
        assert answer.split()[0] in question.stderr.splitlines()[-1]
    np.testing.assert_allclose(read(family, name, *answer.split()), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(PAIRS, pattern="({}, {})"), "syntax"),
        (text(PAIRS, pattern="[{},{}],"), "syntax"),
        (text(PAIRS, pattern="{}->{}"), "syntax"),
        (text(PAIRS, pattern="{}-{}"), "syntax"),
        (text(PAIRS, pattern="n{} -> n{}"), "syntax"),
        (text(PAIRS, pattern="{}: {}"), "syntax"),
        (text(PAIRS, "| a | b |\n|---|---|", pattern="| {} | {} |"), "syntax"),
        (text(PAIRS, pattern="e {} {}"), "DIMACS"),
        (json.dumps(PAIRS), "JSON"),
        (json.dumps({"links": PAIRS}, indent=1), "JSON"),
        ("strict digraph{\n" + text(PAIRS, pattern="{} -> {}") + "}", "DOT"),
        (text(PAIRS, "source,target") + "3,NA\n", '"NA" stands among numbers'),
        (saved(nx.write_adjlist), "lists of neighbours"),
        (text(PAIRS, pattern="source: {}, target: {}"), "syntax"),
        ('name,friends\nann,"bob,cy"\nbob,"ann,cy"\ncy,"ann,bob"\n', "list of neighbours"),
        ("1\t[2, 3]\n2\t[1, 3]\n3\t[1, 2]\n", "list of neighbours"),
        (text(PAIRS[:4], "from,to") + text(PAIRS[4:], "from,to"), "repeats the header"),
        (text(WEIGHTED, "from,to,weight", pattern="{0},,{2}"), "a vertex is missing"),
        (text(PAIRS, "8 6", " "), "edges and then the vertices"),
        ("# a\nb 1\nc 2\n# b\nc 3\nd 4\n", "LGL"),
        ("VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 1 0 0.1 1 0 0 1 0 1\n", "g2o"),
        (saved(nx.write_pajek), "Pajek"),
        (saved(nx.write_gexf), "GEXF"),
    ],
)
def test_other_syntax_is_not_taken_for_vertices(cli, content, cause):
    save("graph", content)
    process = cli("solve", "maxcut", "graph")
    assert (process.returncode, process.stdout) == (2, "")
    assert cause in process.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("family", "content", "cause"),
    [
        ("matrix", "a,b\n$100,1\nUS$5,2\n¥15000,3\n€90,4\n", 'f:4: "¥15000" and "$100" on line 2'),
        ("matrix", "user,item,value\nu,a,£3\nv,a,4 €\n", 'f:3: "4 €" and "£3" on line 2'),
        ("matrix", "Preis\n1,5\n2,25\n3,75\n", "pass --decimal comma or --decimal point"),
        ("matrix", "user,item,rating\nann\0,x,1\nbo,x,2\n", "neither text nor"),
        ("matrix", zipped(a="1", b="2"), "zip archive of 2 files"),
        (
            "matrix",
            packed(lambda b: gzip.compress(b, 0).replace(b"1,2", b"1,3"), "1,2\n"),
            "gzip stream is damaged",
        ),
        *(
            ("matrix", packed(lambda b, m=m: m.compress(b)[:-5], text(TABLE)), "cut short")
            for m in (gzip, bz2, lzma)
        ),
        (
            "matrix",
            packed(lambda b: b + b"x\xe9,3\n", "José,1\nZoë,2\n"),
            "f:3: is UTF-8 text up to here",
        ),
        (
            "matrix",
            edited(
                workbook(Data=["abc", *beside(COUNTS[:, :2], ["=A2*B2"] * 5, 2)]),
                lambda t: re.sub("<v ?/>|<v></v>", "<v>0</v>", t),
            ),
            "formula",
        ),
        ("sdp", "1\n1\n2\n1\n1 1 1 1 1\n*INTEGER\n*1\n", "f:6: asks for integer"),
        ("sdp", "1\n1\n2\n1\n{{0,1},{1,0}}\n{{1,0},{0,1}}\n", "dense SDPA"),
        (
            "sdp",
            lambda name: scipy.io.savemat(
                name, {"At": [[1.0]], "C": [[1.0]], "b": [1.0]}, appendmat=False
            ),
            "SDPT3",
        ),
        ("maxcut", "from,to,weight\na,b,$1\nb,c,C$2\n", "two currencies"),
        (
            "matrix",
            "a,b\n#DIV/0!,1\n2,3\n4,5\n",
            'f:2: "#DIV/0!" in row 1, column 1 is not a number; mend',
        ),
        (
            "matrix",
            lambda name: np.save(name + ".npy", [[1j]]) or Path(name + ".npy").rename(name),
            "CVXPY",
        ),
        ("matrix", lambda name: scipy.io.savemat(name, {"x": [[1j]]}, appendmat=False), "CVXPY"),
        ("matrix", "%%MatrixMarket matrix array complex general\n1 1\n0 1\n", "CVXPY"),
    ],
)
def test_a_refusal_names_its_cause(cli, family, content, cause):
    save("f", content)
    process = cli("inspect", family, "f")
    assert (process.returncode, process.stdout) == (2, "")
    assert cause in process.stderr.splitlines()[-1]


def test_flags_overrule_the_judging(read):
    save("t", text(beside(beside(SUMS, SUMS.sum(1), 3), range(6)), "id,a,b,c,total"))
    assert read("matrix", "t", "--columns", "all", "--margins", "keep").shape == (6, 5)
    np.testing.assert_equal(read("matrix", "t", "--columns", "A,3-4", "--margins", "drop"), COUNTS)
    save("list", text([(100 * u, 1000 * m, value) for u, m, value in CELLS], "user,item,rating"))
    assert read("matrix", "list", "--ids", "positions").shape == (600, 5000)


@pytest.mark.parametrize(
    ("names", "encoding", "asked"),
    [
        (["José", "Zoë", "O\u2019Neil €"], "windows-1252", False),
        (["Иван", "Мария", "Ольга"], "windows-1251", True),
        (["Иван", "Zoë", "太郎"], "utf-16", False),
        (["Иван", "Zoë", "太郎"], "utf-16le", True),
    ],
)
def test_an_encoding_is_named_or_asked_for(cli, names, encoding, asked):
    Path("f").write_bytes(text(beside(COUNTS, names), "who,a,b,c").encode(encoding))
    process = cli("inspect", "f")
    if asked:
        assert f" --encoding {encoding.upper()}" in process.stderr
        process = cli("inspect", "f", "--encoding", encoding.upper())
    assert process.stdout.splitlines()[0].endswith(f"; text in {encoding.upper()}")
    assert all(name in process.stdout for name in names)
    assert '"klingon" is not known' in cli("inspect", "f", "--encoding", "klingon").stderr


@pytest.mark.parametrize(
    ("family", "content"),
    [
        ("maxcut", 'graph [ node [ id 0 label "Z&uuml;rich &yen;" ] node [ id 1 label "b" ] ]'),
        (
            "maxcut",
            packed(
                lambda b: b.decode().encode("cp1252"),
                '<?xml version="1.0" encoding="windows-1252"?>'
                '<graphml><graph><node id="Zürich ¥"/></graph></graphml>',
            ),
        ),
        ("matrix", workbook(Data=[["", "a"], ["Zürich_x000D_¥", 1.5], ["b", 2.5]])),
        (
            "matrix",
            edited(
                workbook(Data=[["", "a"], ["Zürich ¥", 1.5], ["b", 2.5]]),
                lambda t: t.replace("¥</t>", "¥</t><rPh><t>en</t></rPh>"),
            ),
        ),
    ],
)
def test_a_label_is_decoded(cli, family, content):
    save("f", content)
    report = json.loads(cli("inspect", family, "f", "--export", "out").stdout)
    assert report["row_labels"][0] == "Zürich ¥"


def test_a_trend_is_a_regressor(read):
    design = np.c_[np.ones(12), np.arange(2001, 2013), TABLE, TABLE.sum(1)]
    pd.DataFrame(design, columns=["one", "year", *"abcd"]).to_csv("m", index=False)
    np.testing.assert_allclose(read("least-squares", "m"), design)


def test_a_solve_and_an_inspection_say_what_was_read(cli):
    save("u.data", LISTS["u.data"])
    line = (
        "u.data: 6 x 5 matrix, 20 observed cells from 1 to 5; rows from column 1, "
        "columns from column 2, values from column 3; column 4 ignored"
    )
    for progress in ("auto", "none"):
        process = cli("solve", "matrix", "u.data", "--nuclear", 1, "--progress", progress)
        assert process.stderr.splitlines().count(f"read {line}") == 1
    shown = cli("inspect", "u.data").stdout.splitlines()
    assert shown[0] == line
    assert [row.split() for row in shown[1:3]] == [
        ["row", "column", "value"],
        [*map(str, CELLS[0])],
    ]


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("spin-glass.txt", "graph of 400 vertices and 800 edges"),
        ("cube.tns", "5 x 4 x 3 tensor"),
        ("theta.dat-s", "a maximum under 6 constraints"),
    ],
)
def test_an_inspection_finds_the_family(cli, root, name, found):
    assert found in cli("inspect", root / "examples" / name).stdout


def test_xml_entities_and_archive_bombs_are_refused(cli):
    Path("secret").write_text("hidden")
    save("g", '<!DOCTYPE graphml [<!ENTITY e SYSTEM "secret">]><graphml>&e;</graphml>')
    assert "g:1: declares an XML entity" in cli("inspect", "g").stderr
    with zipfile.ZipFile("big.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.filelist[0].file_size = 2**30 + 1
    assert "limit of 1073741824 bytes" in cli("inspect", "big.xlsx").stderr
