"""One small table, in every layout that must be readable."""

import bz2
import gzip
import io
import lzma

import openpyxl
import polars as pl

from closedbh._tables.reading import compression

PLAIN = "gene,x,p\nA,0.7,0.01\nB,0.8,NA\nC,0.9,0.5\n"


def parquet(**columns):
    return _saved(pl.DataFrame(columns).write_parquet)


def _saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return _saved(book.save)


READABLE = {
    "comma": PLAIN,
    "tab": PLAIN.replace(",", "\t"),
    "bar": PLAIN.replace(",", "|"),
    "aligned": "  gene   x      P \n     A 0.7   0.01 \n     B 0.8     NA \n C\t0.9    0.5\n",
    "semicolon and decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "space and decimal comma": "gene p\nA 0,01\nB NA\nC 0,5\n",
    "quoted decimal comma": 'gene,p\nA,"0,01"\nB,\nC,"0,5"\n',
    "one column with decimal comma": "p\n0,01\nNA\n0,5\n",
    "bare": "0.01\nNA\n0.5",
    "bare with decimal comma": "0,01\n#N/A\n0,5\n",
    "bare with comment": "# my tests\n0.01\nNA\n\n0.5\n",
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "doubled CR": PLAIN.replace("\n", "\r\r\n"),
    "titles": "sep=,\nTable S1: p-values, by gene\n\n" + PLAIN,
    "padded titles": "p-values,,\n,,\nalpha,0.05,\n,Cohort A,\n" + PLAIN + ",,\n",
    "comments": "## tool 1.2\n" * 500 + "#" + PLAIN.replace("B,", "# a, b, c\nB,") + "# end\n",
    "spaced comment header": "# gene p\nA 0.01\nB NA\nC 0.5\n",
    "annotation rows": "a\tp\n#!{Type}E\tN\n#!{C:Group}1\t2\nA\t0.01\nB\tNaN\nC\t0.5\n",
    "rows that start with #": "id,p\n#1,0.01\n#2,NA\n#NAME?,0.5\n",
    "short header": "p,x\nA,0.01,0.7\nB,NA,0.8\nC,0.5,0.9\n",
    "short header of one": '"p"\n"1" 0.01\n"2" NA\n"3" 0.5\n',
    "trailing separators": "gene,p,x\nA,0.01,7,\nB,NA,8,\nC,0.5,9,\n",
    "trailing separator in header": "gene,p,\nA,0.01\nB,NA\nC,0.5\n",
    "quotes": '"ge\nne", "p"\n"A, ""a"",", 0.01\n"B\n\n#b,0.3\n", "NA"\n5" C,0.5\n',
    "stray quotes": 'gene\tp\n"A\t0.01\nB\tNA\nC"\t0.5\n',
    "a gene called P": ",pvalue\nP,0.01\nB,NA\nC,0.5\n",
    "a gene called PAR1": "PAR1,p\n1,0.01\n2,\n3,0.5\n",
    "spellings": "g,p\nA,\u00a01.0D\u221202 \nB,.\nC,+.5\n",
    "UTF-8 mark": "p\n0.01\nNA\n0.5\n".encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without mark": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "code page": PLAIN.replace("C", "µé").encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "gzip in members": gzip.compress(PLAIN[:15].encode()) + gzip.compress(PLAIN[15:].encode()),
    "bz2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zstd": compression.zstd.compress(PLAIN.encode()),
    "Parquet": parquet(padj=[1, 1, 1], p=[0.01, None, 0.5]),
    "Parquet text": parquet(p=["0.01", "NA", "0.5"]),
    "another table below": PLAIN + "\nMembers\nid,set\n" + "1,a\n" * 30,
    "another as wide": PLAIN + ",,\nMembers,,\nid,symbol,set\n1,x,a\n",
    "a subheading": PLAIN.replace("C,", ",,\nDown,regulated,\nC,").replace("B,0.8,NA\n", ""),
    "two header rows": ",Drug,,Diet\ngene,x,p,x\nA,7,0.01,1\nB,8,NA,2\nC,9,0.5,3\n",
    "xlsx": workbook(
        notes=[["Read me"]], s=[["Title"], [], [1, "p"], ["A", 0.01], ["B"], [], ["C", "0,5"]]
    ),
}
