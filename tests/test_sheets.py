"""From bytes to sheets: archives, text, web pages and XTbML."""

import gzip
import struct
import zipfile

import pytest

from engine.read.files import budget
from engine.read.files.sheet import File, letters
from engine.read.files.text import decode
from engine.read.files.xtbml import table_name
from tests.files import cells, read, refusal, workbook, zipped

CSV = b"age,qx\n60,0.01\n61,0.02\n"
TABLE = [["age", "qx"], ["60", "0.01"], ["61", "0.02"]]
WORD = zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": "<document/>"})


def test_letters():
    assert [letters(column) for column in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]


def test_empty_rows_are_dropped_and_the_others_keep_their_numbers():
    (sheet,) = read("age,qx\n\n,\n60,0.01\n")
    assert (sheet.name, sheet.rows.tolist(), sheet.place(1, 1)) == ("", [1, 4], "upload, row 4, column B")


def test_nested_archives_are_read_in_name_order_without_clutter():
    inner = zipped({"book.xlsx": workbook([[1]]), "c.csv.gz": gzip.compress(CSV)})
    content = zipped({"z.csv": CSV, "__MACOSX/z.csv": b"\0", "a/.DS_Store": b"\0", "a/": "", "a/in.zip": inner})
    sheets = read(gzip.compress(content))
    assert [sheet.name for sheet in sheets] == ["a/in.zip/book.xlsx/Sheet", "a/in.zip/c.csv.gz", "z.csv"]
    assert {sheet.file for sheet in sheets} == {"upload"}
    assert sheets[1].cells.tolist() == TABLE


def test_members_of_one_name_are_told_apart():
    content = zipped({"a.csv": CSV, "b.csv": CSV}).replace(b"b.csv", b"a.csv")
    assert [sheet.name for sheet in read(content)] == ["a.csv", "a.csv (2)"]


def test_gzip_in_several_parts():
    content = gzip.compress(CSV[:15]) + gzip.compress(CSV[15:])
    assert cells(content) == cells(content + bytes(40_000)) == TABLE
    assert "cut short" in refusal(content[:-5])
    assert "damaged" in refusal(content + b"more")


def test_members_that_are_not_tables_are_accounted_for():
    others = {"b.pdf": b"%PDF-1.7", "c.png": b"\x89PNG\r\n", "d.docx": WORD, "e.csv": ""}
    sheets = read(zipped({"a.csv": CSV, **others}))
    assert [sheet.problem for sheet in sheets] == ["", "a PDF document", "an image", "a Word document", "an empty file"]
    assert sheets[1].cells.shape == (0, 0)
    assert 'holds no table: "b.pdf" is a PDF document' in refusal(zipped(others))


def test_a_refusal_names_the_true_cause():
    locked = bytearray(zipped({"a.csv": CSV}))
    locked[locked.index(b"PK\x01\x02") + 8] |= 1
    assert "password" in refusal(bytes(locked))
    assert "damaged or cut short" in refusal(zipped({"a.csv": CSV})[:-30])
    assert "damaged archive" in refusal(zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"0.02", b"0.03"))
    assert "unusual method" in refusal(zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2))
    assert "a Word document" in refusal(WORD)
    assert '"b.gz" in upload is cut short' in refusal(zipped({"a.csv": CSV, "b.gz": gzip.compress(CSV)[:-4]}))


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_UNPACKED", 2500), ("MAX_ROWS", 500), ("MAX_CELLS", 1000), ("MAX_MEMBERS", 3)]
)
def test_limits_are_summed_through_nesting(monkeypatch, limit, value):
    monkeypatch.setattr(budget, limit, value)
    part = b"1,2\n" * 400
    assert len(read(zipped({"a.csv": part}))) == 1
    assert "too large" in refusal(zipped({"a.zip": zipped({"a.csv": part}), "b.zip": zipped({"b.csv": part})}))


def test_depth_is_limited():
    content = CSV
    for _ in range(2):
        content = gzip.compress(zipped({"a": content}))
    assert cells(content) == TABLE
    assert "inside one another" in refusal(gzip.compress(content))


def test_a_declared_size_is_not_trusted():
    content = bytearray(zipped({"a.csv": b"1,2\n" * 10_000}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 8)
    assert "damaged" in refusal(bytes(content))


SPELLINGS = {
    "cp1252": "année;âge;décès|Männer;Größe|año;población;¿edad?|mês;população;óbitos"
    "|età;città;Forlì;Niccolò|België;één"
    "|kön;ålder|køn;mænd;døde|Þórður;ævi|Table – “Female” ‘K’|Muñoz;Søren;Müller;Agnès;François|£;£pa;€;‰;m²;n°;1º"
    "|ÂGE;DÉCÈS|Hélène;sœur;à|d’âge;créée|São João;pensões|1\xa0000|Jyväskylä;määrä",
    "cp850": "année;âge;décès|Männer;Größe|año;población",
    "mac_roman": "année;âge;décès|Männer;Größe|año;población",
    "cp1250": "Łódź|płeć;mężczyźni|věk;muži;ženy|Dvořák|Příbram|férfi;nő|bărbaţi;vârstă|Perić;dob|Kraków;Gdańsk;Śląsk",
    "cp1251": "Москва|возраст;пол|МУЖЧИНЫ|вік;чоловіки|България|м;ж",
    "cp1253": "Ελλάδα|ηλικία;φύλο|ΑΝΔΡΕΣ;ΓΥΝΑΙΚΕΣ|θάνατοι",
    "cp1256": "année;âge;décès;الجزائر|العمر;ذكور;إناث|مصر|تونس",
    "cp1254": "yaş;kadın;İstanbul",
    "cp1255": "גיל;גברים;נשים",
    "cp1257": "amžius;mirčių skaičius",
}


@pytest.mark.parametrize(("page", "text"), [(page, text) for page in SPELLINGS for text in SPELLINGS[page].split("|")])
def test_code_pages(page, text):
    assert decode("upload", f"{text};1\n".encode(page)) == f"{text};1\n"


def test_an_accent_far_down_a_file_decides_its_code_page():
    assert decode("upload", b"Lublin,1\n" * 50_000 + "Łódź,1".encode("cp1250")).endswith("Łódź,1")


def test_one_broken_letter_leaves_the_rest_of_utf8_alone():
    assert decode("upload", "année;âge;décès;é".encode() + b"\xc3;") == "année;âge;décès;é\ufffd;"


def test_packed_dimensions_become_columns():
    assert cells("sex,age,geo\\TIME_PERIOD\t2019\t2020\nM,Y1,XX\t0.0004\t0.00042 p\n") == [
        ["sex", "age", "geo\\TIME_PERIOD", "2019", "2020"],
        ["M", "Y1", "XX", "0.0004", "0.00042 p"],
    ]
    assert cells("name, given\tage\nDoe, Jo\t70\n")[1] == ["Doe, Jo", "70"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", " "])
def test_titles_and_footnotes_do_not_choose_the_delimiter(delimiter):
    notes = "Note 3: the figures of 2020, by sex, are provisional; see page 12 of the report\n" * 450
    (sheet,) = read(notes + CSV.decode().replace(",", delimiter) + notes)
    assert sheet.delimiter == delimiter
    assert sheet.cells[450:453, :2].tolist() == TABLE


def test_decimal_commas_between_spaces():
    assert cells("age qx\n60 0,01\n61 0,02\n")[1] == ["60", "0,01"]


def test_an_unclosed_quote_names_its_line_and_no_content():
    said = refusal('name,age\n"two\nlines",70\n"SECRET,71\nB,72\n')
    assert "line 4" in said and "SECRET" not in said


def test_a_null_byte_does_not_shorten_a_number():
    assert "damaged at line 2002" in refusal(b"age,pension\n" + b"70,1000\n" * 2000 + b"70,12\x00000\n")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ('"A,M,70,100\nB,F,70,100\nC",M,70,100', ((2, 2),)),
        ('A,M,70,"100\n"B",F,70,100', ((2, 1),)),
        ('A,M,70,"x\ny"\n"B,M,70,100\nC",M,70,100', ((3, 1),)),
        ('A,M,70,"left in 2019,\nsee file 1, 2, 3, 4"', ()),
        ('"Flat 1\nHigh Street",M,70,100', ()),
        ('"full\nname","sex\n(M/F)","age\n(2026)",pension', ()),
        ('A 5" tall,M,70,100', ()),
    ],
)
def test_only_records_count_as_swallowed(lines, expected):
    (sheet,) = read(f"name,sex,age,pension\n{lines}\nD,M,70,100\nE,F,70,100\n")
    assert sheet.swallowed == expected


def test_a_record_may_be_wider_than_any_line():
    assert cells('a,"b\nc",d\n1\n2,3\n')[0] == ["a", "b\nc", "d"]


PAGE = """<html><head><title>Life table</title><script>"<table><td>1"</script></head><body>
<table><caption>2020</caption><tr><th rowspan=2>Age<th colspan="2">q&nbsp;(x)<tr><th>Men<th>Women
<tr><td>60<sup>1</sup></td><td><b>0.01</b></td><td>0.02</td></tr></table>
<table><tr><td>open<br>age<td>95</table></body></html>"""


def test_each_table_of_a_web_page_is_a_sheet():
    first, second = read(PAGE)
    assert (first.name, second.name) == ("1", "2")
    assert first.cells.tolist() == [
        ["Life table", "", ""],
        ["2020", "", ""],
        ["Age", "q (x)", "q (x)"],
        ["Age", "Men", "Women"],
        ["60 ^1", "0.01", "0.02"],
    ]
    assert second.cells.tolist() == [["Life table", ""], ["open age", "95"]]


def test_web_pages_that_are_refused():
    assert "web page" in refusal("<!DOCTYPE html><table><tr><td>Sign in<td>© 2026</table>")
    assert "cut short" in refusal("<table><tr><td>60<td>0.0")
    assert "too large" in refusal("<table><tr>" + "<td colspan=1000>1" * 50 + "<tr>" * 1000 + "</table>")


def xtbml(*tables, namespace=""):
    about = "<ContentType>Lapse</ContentType><TableName>T 1</TableName><TableDescription>All</TableDescription>"
    content = f"<ContentClassification>{about}</ContentClassification>{''.join(tables)}"
    return f'<?xml version="1.0" encoding="utf-8"?>\n<XTbML {namespace}>{content}</XTbML>'.encode()


def xtbml_table(axes, values, description="All"):
    about = f"<ScalingFactor>3</ScalingFactor><TableDescription>{description}</TableDescription>"
    about += "".join(f'<AxisDef id="{axis}"/>' for axis in axes)
    return f"<Table><MetaData>{about}</MetaData><Values>{values}</Values></Table>"


BY_AGE = xtbml_table(["Age"], '<Axis><Y t="60">0.010</Y></Axis>')


@pytest.mark.parametrize("namespace", ["", 'xmlns="urn:example"'])
def test_xtbml_by_one_axis(namespace):
    content = xtbml(BY_AGE, namespace=namespace)
    titles = ["Table name: T 1", "Content type: Lapse", "Table description: All", "Scaling factor: 3"]
    for packed in (content, gzip.compress(content), zipped({"t.xml": content})):
        assert cells(packed) == [*([title, ""] for title in titles), ["Age", "value"], ["60", "0.010"]]
        assert table_name(File("upload", packed)) == "T 1"
    assert read(content)[0].name == ""


def test_xtbml_by_several_axes():
    two = '<Axis t="60"><Axis><Y t="2">b</Y></Axis></Axis><Axis t="61"><Axis><Y t="1">c</Y><Y t="2">d</Y></Axis></Axis>'
    three = '<Axis t="60"><Axis t="1"><Axis><Y t="2020">e</Y></Axis></Axis></Axis>'
    matrix, long = read(xtbml(xtbml_table(["Age", "Duration"], two, "Select"), xtbml_table("ABC", three)))
    assert (matrix.name, long.name) == ("1", "2")
    assert matrix.cells[2:4, 0].tolist() == ["Table description: Select", "Description: All"]
    assert matrix.cells[5:].tolist() == [["Age\\Duration", "1", "2"], ["60", "", "b"], ["61", "c", "d"]]
    assert long.cells[4:].tolist() == [["A", "B", "C", "value"], ["60", "1", "2020", "e"]]


def test_invalid_xtbml_is_refused():
    assert "not valid XTbML at line 2" in refusal(xtbml(BY_AGE)[:-9])
    assert "entities" in refusal('<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>')
