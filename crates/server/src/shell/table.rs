//! Lays out rows as psql's aligned tables.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

const TAB_STOP: usize = 8;

#[derive(Clone, Copy)]
pub enum Alignment {
    Left,
    Centre,
    Right,
}

struct Column {
    alignment: Alignment,
    /// Of the widest line in the column, in terminal cells.
    width: usize,
}

#[derive(Default)]
pub struct Table {
    columns: Vec<Column>,
    names: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn add_column(&mut self, name: &str, alignment: Alignment) {
        let name = printable(name.to_owned());
        self.columns.push(Column { alignment, width: width(&name) });
        self.names.push(name);
    }

    pub fn add_row(&mut self, cells: impl Iterator<Item = String>) {
        let cells: Vec<String> = cells.map(printable).collect();
        for (column, cell) in self.columns.iter_mut().zip(&cells) {
            column.width = column.width.max(width(cell));
        }
        self.rows.push(cells);
    }

    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        self.print_row(&self.names, Some(Alignment::Centre), out)?;
        let rules: Vec<_> = self.columns.iter().map(|column| "-".repeat(column.width)).collect();
        writeln!(out, "-{}-", rules.join("-+-"))?;
        for row in &self.rows {
            self.print_row(row, None, out)?;
        }
        let noun = if self.rows.len() == 1 { "row" } else { "rows" };
        writeln!(out, "({} {noun})\n", self.rows.len())
    }

    /// A cell of several lines has a `+` at the right of each line but its last.
    fn print_row(
        &self,
        cells: &[String],
        alignment: Option<Alignment>,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let mut cells: Vec<_> = cells.iter().map(|cell| cell.split('\n').peekable()).collect();
        while cells.iter_mut().any(|lines| lines.peek().is_some()) {
            let mut line = String::new();
            for (index, (lines, column)) in cells.iter_mut().zip(&self.columns).enumerate() {
                let text = lines.next().unwrap_or_default();
                let spare = column.width - text.width();
                let left = match alignment.unwrap_or(column.alignment) {
                    Alignment::Left => 0,
                    Alignment::Centre => spare / 2,
                    Alignment::Right => spare,
                };
                line.push_str(if index == 0 { " " } else { "| " });
                line.extend(std::iter::repeat_n(' ', left));
                line.push_str(text);
                let continues = lines.peek().is_some();
                // psql pads the end of a line only in the header.
                if continues || alignment.is_some() || index + 1 < self.columns.len() {
                    line.extend(std::iter::repeat_n(' ', spare - left));
                    line.push(if continues { '+' } else { ' ' });
                }
            }
            writeln!(out, "{line}")?;
        }
        Ok(())
    }
}

fn width(cell: &str) -> usize {
    cell.split('\n').map(UnicodeWidthStr::width).max().unwrap_or(0)
}

/// Spells out control characters, which would break the layout or command the terminal.
pub fn printable(cell: String) -> String {
    if !cell.contains(|character: char| character.is_control() && character != '\n') {
        return cell;
    }
    let mut text = String::new();
    // Where the terminal was last at a tab stop.
    let mut stop = 0;
    for character in cell.chars() {
        match character {
            '\n' => text.push('\n'),
            '\t' => text.push_str(&" ".repeat(TAB_STOP - text[stop..].width() % TAB_STOP)),
            '\r' => text.push_str("\\r"),
            _ if character.is_control() => {
                text.push_str(&format!("\\x{:02X}", u32::from(character)))
            }
            _ => text.push(character),
        }
        if matches!(character, '\n' | '\t') {
            stop = text.len();
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::{Alignment, Table};

    #[test]
    fn columns_line_up_around_wide_characters_and_line_breaks() {
        let mut table = Table::default();
        table.add_column("city", Alignment::Left);
        table.add_column("n", Alignment::Right);
        table.add_row(["東京都", "100"].map(str::to_owned).into_iter());
        table.add_row(["a\nb\r", "7"].map(str::to_owned).into_iter());
        let mut out = Vec::new();
        table.print(&mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        let expected = [
            "  city  |  n",
            "--------+-----",
            " 東京都 | 100",
            " a     +|   7",
            " b\\r    |",
            "(2 rows)",
            "",
        ];
        assert_eq!(text.lines().map(str::trim_end).collect::<Vec<_>>(), expected);
    }
}
