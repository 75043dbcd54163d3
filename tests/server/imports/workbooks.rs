//! Excel workbooks.

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use super::Importer;

/// A small table, whose header is in this row and starts in this column.
fn fill(sheet: &mut Worksheet, row: u32, column: u16) {
    let day = ExcelDateTime::from_ymd(2024, 2, 29).unwrap();
    sheet.write_row(row, column, ["src", "dst", "km", "day", "open", "note"]).unwrap();
    sheet.write_row(row + 1, column, [1.0, 2.0, 1.234]).unwrap();
    sheet
        .write_with_format(row + 1, column + 3, &day, &Format::new().set_num_format("d/m/yy"))
        .unwrap();
    sheet.write(row + 1, column + 4, true).unwrap();
    sheet.write(row + 1, column + 5, "é \"a\"\n\tb").unwrap();
    sheet.write(row + 3, column, "2").unwrap();
    sheet.write(row + 3, column + 1, Formula::new("1+2").set_result("3")).unwrap();
    sheet.write(row + 3, column + 2, "#N/A").unwrap();
}

#[test]
fn a_sheet_gives_its_rows_wherever_the_table_stands() {
    let mut importer = Importer::new();
    for (row, column) in [(0, 0), (3, 2)] {
        let mut workbook = Workbook::new();
        workbook.add_worksheet().set_name("Empty").unwrap();
        let sheet = workbook.add_worksheet().set_name("Roads").unwrap();
        sheet.write(0, column, "Roads of the north").unwrap();
        fill(sheet, row, column);
        workbook
            .add_worksheet()
            .set_name("Towns")
            .unwrap()
            .write_column(0, 0, ["name", "007"])
            .unwrap();
        let file = workbook.save_to_buffer().unwrap();

        importer.assert_gives(
            &file,
            &["--graph", "g"],
            "src bigint, dst bigint, km numeric, day date, open boolean, note text",
            "1 2 1.234 2024-02-29 t é \"a\"\n\tb; 2 3 NULL NULL NULL NULL",
        );
        importer
            .import(&file, &[])
            .assert(0, "sheet \"Roads\" of [\"Empty\", \"Roads\", \"Towns\"]");
        importer.assert_gives(&file, &["--sheet", "towns"], "name text", "007");
        importer.assert_refuses(&file, &["--sheet", "Rivers"], "no sheet \"Rivers\"");
        importer.assert_refuses(
            &file,
            &["--type", "km=boolean"],
            &format!("row {}, column \"km\"", row + 2),
        );
        importer.assert_refuses(&file[..file.len() / 2], &[], "cut short");
    }
}

#[test]
fn cells_that_are_merged_downward_each_have_the_value() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["src", "dst"]).unwrap().write_column(1, 1, [2, 3, 4]).unwrap();
    sheet.merge_range(1, 0, 2, 0, "1", &Format::new()).unwrap();
    let file = workbook.save_to_buffer().unwrap();
    Importer::new().assert_gives(file, &[], "src bigint, dst bigint", "1 2; 1 3; NULL 4");
}
