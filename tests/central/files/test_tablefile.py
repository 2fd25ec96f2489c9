import bz2
import gzip
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.files import textfile
from fingerpost_central.files.choices import Choices
from fingerpost_central.files.headings import split_unit
from fingerpost_central.files.table_writing import write_table
from fingerpost_central.files.tablefile import read_table
from fingerpost_central.model.errors import InputError

COLUMNS = {"link": ["link_id", "id"], "name": ["name"], "flow": ["vehicles_an_hour"]}


def rows(tmp_path, text, encoding="utf-8", stated=None):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return list(read_table(tmp_path / "t.csv", COLUMNS, ["link"], "", Choices(encoding=stated)))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Rue de l\u2019Église", "cp1252"),
        ("Søftenvej", "cp1252"),
        ("Świętokrzyska", "cp1250"),
        ("Dvořákova", "cp1250"),
        ("Bağdat Caddesi", "cp1254"),
        ("Тверская улица", "cp1251"),
        ("明治通り", "cp932"),
        ("国道1号", "cp932"),
        ("建国门外大街 长安街 中山路", "gbk"),
    ],
)
def test_a_code_page_is_recognised_and_named(tmp_path, caplog, name, encoding):
    assert rows(tmp_path, f"id,name\n1,{name}\n", encoding)[0].text("name") == name
    assert "--encoding" in caplog.text


def test_a_stated_code_page_settles_it(tmp_path, caplog):
    for saved in ("cp1250", "utf-8"):
        assert rows(tmp_path, "id,name\n1,Petőfi\n", saved, "cp1250")[0].text("name") == "Petőfi"
    assert not caplog.text


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("id,name\n1,Århus\n2,Søby\n".encode() + b"3,\xff\n")
    with pytest.raises(InputError, match="line 4: not UTF-8"):
        read_table(tmp_path / "t.csv", COLUMNS, ["link"])


@pytest.mark.parametrize(
    "text",
    [
        "ID,Link ID,VEHICLES_A\n9,a,1234\n9,b,0.5\n",
        'link_id,vehicles_an_hour\na,"1,234"\nb,0.5\n',
        'link_id,vehicles_an_hour\na,"1,234.0"\nb,.5\n',
        "link_id,vehicles_an_hour\na,1234\nb\xa0,0.5\nTotal,1234.5\n,\n",
        "sep=;\nlink_id;vehicles_an_hour\na;1.234\nb;0,5\n",
        "link_id\tvehicles_an_hour\na\t1\u202f234\nb\t0,500\n",
    ],
)
def test_names_and_numbers_as_spreadsheets_write_them(tmp_path, text):
    found = {row.text("link"): row.number("flow") for row in rows(tmp_path, text)}
    assert found == {"a": 1234, "b": 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link_id;vehicles_an_hour\na;1.234\n", "line 2.*decimal mark or a thousands mark"),
        ("link_id,name,Name\na,b,c\n", "line 1: two columns are called"),
        ("PK\x03\x04", "a workbook or zip archive that is cut short"),
        ("link_id,name,vehicles_an_hour\na,x,1\nb,y,2\nc,z", "line 4: the file is cut short"),
        ('link_id,name\na,x\nb,"Mill La', "line 3: the file is cut short: it stops inside quotes"),
        ('link_id,name\na,x\n{\n "error" : true,\n "status" : 500\n}\n', "cut short.*server's"),
        ("link_id,name\na,x\nb,y\n# Results truncated at 2 rows\n", "cut short.*truncated"),
        ("<!DOCTYPE html><html><h1>Error 504</h1></html>", "web page.*Error 504"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows(tmp_path, text)[0].number("flow")


@given(st.text('=+-@,;"\n#aé通 ', max_size=8).map(str.strip))
def test_text_comes_back_as_it_was_written(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, [{"id": 1, "name": name}])
    assert [row.text("name") for row in read_table(path, COLUMNS, ["link"])] == [name]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_small_file_that_swells_without_end_is_refused_early(tmp_path, pack):
    (tmp_path / "t").write_bytes(pack(bytes(1 << 20)) * 4000)
    with pytest.raises(InputError, match="the limit"):
        textfile.read_bytes(tmp_path / "t")


def test_a_compressed_download_that_stops_early_says_so(tmp_path):
    (tmp_path / "t").write_bytes(gzip.compress(b"id,name\n" + b"1,a\n" * 99)[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_table(tmp_path / "t", COLUMNS, ["link"])


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("avgSpeed_km/h", "avgspeed", "km/h"),
        ("Speed [MPH]", "speed", "mph"),
        ("speed_m_s", "speed", "m/s"),
        ("travel_time_minutes", "traveltime", "min"),
        ("length_in_miles", "length", "mi"),
        ("Flow (Veh/5 Minutes)", "flow", "vehicles in 5 min"),
        ("15 min volume", "volume", "vehicles in 15 min"),
        ("flow_veh_per_hour", "flow", "vehicles an hour"),
        ("Occ (%)", "occ", "%"),
        ("Mill Lane", "milllane", None),
    ],
)
def test_the_unit_in_a_heading(heading, name, unit):
    found = split_unit(heading)
    assert (found[0], found[1] and found[1].name) == (name, unit)


def test_a_workbook_is_read_from_the_one_sheet_that_fits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Survey", "by the county"])
    for name in ("Monday", "Tuesday"):
        sheet = book.create_sheet(name)
        for row in (["Counts"], [], ["id", "name", "vehicles_an_hour"], [7, time(7, 15), 1.234]):
            sheet.append(row)
        sheet.append([None, datetime(2024, 3, 25, 6, 59, 59, 999_000), "many"])
        sheet.merge_cells("A4:A5")
    book.save(path := tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday' could each be.*--sheet"):
        read_table(path, COLUMNS, ["link"], "counts")
    first, second = read_table(path, COLUMNS, ["link"], "counts", Choices(sheets=("tuesday",)))
    assert (first.cells, first.number("flow")) == (["7", "07:15:00", "1.234"], 1.234)
    assert second.cells[:2] == ["7", "2024-03-25 07:00:00"]
    with pytest.raises(InputError, match="sheet 'Tuesday', line 5: the flow is 'many'"):
        second.number("flow")
    sheet["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="a cell far from all the others"):
        read_table(path, COLUMNS, ["link"])


def test_a_zip_archive_is_read_from_the_one_file_that_fits(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("Contents.txt", "Downloaded on Monday, by request\n")
        archive.writestr("data.csv", "id,name\n1,a\n")
    assert [row.cells for row in read_table(tmp_path / "t.zip", COLUMNS, ["link"])] == [["1", "a"]]


def test_choices_name_columns_and_rows_and_the_account_tells_all(tmp_path):
    text = "Where,Way,name,name,Day\nElm,N,a,b,Mon\nElm,S,c,d,Tue\nWhere,Way,name,name,Day\n"
    (path := tmp_path / "t.csv").write_text(text)
    choices = Choices(("link=where+Way", "counts.name=#4", "uplinks.x=y"), where=("day=MON",))
    table = read_table(path, COLUMNS, ["link"], "counts", choices)
    assert [(row.text("link"), row.text("name")) for row in table] == [("Elm N", "b")]
    assert table.account() == (
        f"{path}: 3 rows; took link from 'Where' + 'Way', name; ignored 'name'; "
        "dropped 1 by --where, 1 that repeat the header."
    )
    for wrong, message in (
        ({"columns": ("link=Were", "name=#3")}, "no column is called 'Were'.*Did you mean 'Where'"),
        ({"columns": ("link=Way", "nam=#3")}, "Did you mean 'name'"),
        ({"columns": ("link=Way",), "where": ("Day=Wed",)}, "no row fits.*'Mon', 'Tue'"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(path, COLUMNS, ["link"], "counts", Choices(**wrong))
