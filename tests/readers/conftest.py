import openpyxl
import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines to a file whose extension says nothing about its format."""

    def write(lines, encoding="utf-8", newline="\n"):
        path = tmp_path / "input.dat"
        path.write_bytes((newline.join(lines) + newline).encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write an xlsx file from rows by sheet name."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.dat")
        return tmp_path / "book.dat"

    return workbook
