import numpy as np
import openpyxl
import pytest

from jaxpattern.io import PatternFileError
from jaxpattern.io.reading.records import read_records
from jaxpattern.io.reading.text.files import read_text

NAMES = ["Zürich — Nord", "Hill top", "Café 3"]
CLEAN = "name,east_m,power_dbm\nZürich — Nord,1200.5,43\nHill top,-15.25,\nCafé 3,0,46.5\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "semicolons": "sep=;\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t").replace("-15", "−15"),
    "titles and trailers": "Sites of the north,,\nFrequency,2800,\n,,\n"
    + CLEAN
    + ",,\nTotal,1185.25,89.5\nEnd\n",
    "commented header": "# " + CLEAN.replace("Hill", "# old,1,2\nHill"),
    "repeated header": CLEAN.replace("Café", "name,east_m,power_dbm\nCafé"),
    "quotes": CLEAN.replace("Hill top", '"Hill\ntop"').replace("1200.5", '"1,200.5"'),
    "units in cells": CLEAN.replace("1200.5", "1200.5 m").replace("43", "43 dBm").replace("25,", "25,n/a"),
    "spaces": 'name east_m power_dbm\n"Zürich — Nord" 1200,5 43\n"Hill top" -15,25 -\n"Café 3" 0 46,5\n',
}


def assert_is_the_table(records):
    assert records.names == ("name", "east_m", "power_dbm")
    assert records.text("name") == NAMES
    np.testing.assert_array_equal(records.numbers("east_m"), [1200.5, -15.25, 0])
    np.testing.assert_array_equal(records.numbers(2), [43, np.nan, 46.5])


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_table_as_people_save_it(saved, text):
    assert_is_the_table(read_records(saved(text)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(saved, encoding):
    path = saved(CLEAN.replace("\n", "\r\n"), encoding)
    assert_is_the_table(read_records(path))
    text, notes = read_text(path)
    assert (text, len(notes)) == (CLEAN, encoding == "cp1252")


def test_lines_and_notes(saved):
    records = read_records(saved(SAME["titles and trailers"]))
    assert (records.header_line, records.lines.tolist()) == (4, [5, 6, 7])
    assert [note.split(":")[0] for note in records.notes] == ["Dropped lines 1-2", "Dropped lines 9-10"]


def test_one_row_under_a_row_of_units(saved):
    records = read_records(saved("site;east\n;km\nA;1,5\n"))
    assert (records.names, records.numbers(1).tolist()) == (("site", "east (km)"), [1.5])


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Sites"],
        ["name", "east_m", "power_dbm"],
        [NAMES[0], 1200.5, 43],
        [NAMES[1], -15.25],
        [NAMES[2], 0, "46,5"],
    ):
        book.active.append([None, *row])
    book.save(tmp_path / "sites.xlsx")
    assert_is_the_table(read_records(tmp_path / "sites.xlsx"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("-15.25", "west"), "line 3: 'west'"),
        (CLEAN.replace("-15.25", "1.2 km"), "line 3: '1.2 km'"),
        (CLEAN.replace("46.5", "16.5 dBW"), "line 4: the cell is in dBW"),
        (CLEAN.replace("-15.25", '"1,200"'), "line 3: '1,200' may have"),
        (CLEAN.replace("46.5", "46,5"), "line 4: the row has 4 cells"),
        (CLEAN.replace("Hill", '"Hill'), "line 3: a quote"),
        (CLEAN.partition("\n")[2], "no header"),
        (CLEAN.partition("\n")[0], "no rows"),
    ],
)
def test_faults_name_their_line(saved, text, message):
    with pytest.raises(PatternFileError, match=message):
        records = read_records(saved(text))
        records.numbers(1), records.numbers(2)


@pytest.mark.parametrize("row", ["south,,", "oops", "a,b"])
def test_text_between_two_rows_is_an_error_and_after_them_a_remark(tmp_path, row):
    path = tmp_path / "stations.csv"
    path.write_text(f"name,east_m,power_dbm\nnorth,1,2\n{row}\nwest,3,4\n")
    with pytest.raises(ValueError, match="line 3: the row has text but no numbers"):
        read_records(path)
    path.write_text(f"name,east_m,power_dbm\nnorth,1,2\n# {row}\nwest,3,4\n{row}\n")
    assert read_records(path).text("name") == ["north", "west"]


@pytest.mark.parametrize(
    "text",
    [
        "name;east_m;power_dbm\nA;-17.464;-36,4\nB;-4.570;-33\n",
        "name;east_m;power_dbm\nA;-17.464 m;-36,4\nB;-4.570 m;-33\n",
        "name;east_m;power_dbm\nA;-17.464;-36\nB;-4.570;-33\n",
        "name\teast_m\tpower_dbm\nA\t-17.464\t-36\nB\t950\t-33\n",
        "name,east_m,north_m\nA,-17.464,5.400.000\nB,-4.570,5.400.100\n",
    ],
)
def test_a_point_that_may_group_thousands_is_refused(saved, text):
    with pytest.raises(PatternFileError, match=r"line 2: '-17\.464' may have"):
        read_records(saved(text)).numbers(1)


@pytest.mark.parametrize(
    "text",
    [
        "name,east_m,power_dbm\nA,-17.464,-36\nB,950,-33\n",
        "name;east_m;power_dbm\nA;-17.464;-36.4\nB;-4.570;-33\n",
        "name;east_m;power_dbm\nA;-17.464;-36,4\nB;0.570;-33\n",
        "name;lat;power_dbm\nA;-17.464;-36,4\nB;-4.570;-33\n",
    ],
)
def test_a_point_that_is_plainly_decimal_is_read(saved, text):
    assert read_records(saved(text)).numbers(1)[0] == -17.464


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            ("cp1251", names)
            for names in ("Москва,Тверь", "Юг,Север", "РЛС 1,БС-2", "Київ,Львів", "ОМСК,Уфа")
        ),
        *(("gbk", names) for names in ("北京,上海", "基站1,基站2", "东,西", "A区,B站", "深圳雷达,广州")),
        *(("cp1252", names) for names in ("São João,Conceição", "ESTAÇÃO,Évora", "Größe,Tromsø", "Å,Île à")),
        ("cp1253", "Αθήνα κέντρο,Θεσσαλονίκη"),
        ("cp932", "東京タワー,大阪レーダー"),
        ("cp949", "서울 기지국,부산 레이더"),
    ],
)
def test_a_few_names_tell_their_code_page(saved, encoding, names):
    text = "name,east_m\n" + "".join(f"{name},1\n" for name in names.split(","))
    assert read_records(saved(text, encoding)).text("name") == names.split(",")
