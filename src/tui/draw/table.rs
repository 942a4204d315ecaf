//! Columns that give way, least needed first, as the screen narrows.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Cut, Piece};
use super::theme;

#[derive(Debug, Clone, Copy)]
pub struct Column {
    title: &'static str,
    /// A column of no width is left out.
    width: u16,
    /// It takes spare room up to this width.
    widest: u16,
    right: bool,
    /// The higher, the sooner it is left out.
    expendable: u8,
}

impl Column {
    pub const fn left(title: &'static str, width: u16) -> Self {
        Self { title, width, widest: width, right: false, expendable: 0 }
    }

    pub const fn right(title: &'static str, width: u16) -> Self {
        Self { right: true, ..Self::left(title, width) }
    }

    pub const fn up_to(self, widest: u16) -> Self {
        Self { widest, ..self }
    }

    pub const fn expendable(self, expendable: u8) -> Self {
        Self { expendable, ..self }
    }
}

pub struct Table<const N: usize> {
    columns: [Column; N],
    gap: u16,
}

impl<const N: usize> Table<N> {
    /// Draws the titles on a line taken from the top of `area`, if it has one to spare.
    pub fn new(canvas: &mut Canvas, area: &mut Rect, mut columns: [Column; N]) -> Self {
        let gap = if area.width >= 110 { 2 } else { 1 };
        let needed = |columns: &[Column]| -> u16 {
            columns.iter().filter(|column| column.width > 0).map(|column| column.width + gap).sum::<u16>() + 1 - gap
        };
        while needed(&columns) > area.width {
            let shown = columns.iter_mut().filter(|column| column.width > 0 && column.expendable > 0);
            let Some(column) = shown.max_by_key(|column| column.expendable) else { break };
            column.width = 0;
        }
        let mut spare = area.width.saturating_sub(needed(&columns));
        let can_grow = |column: &Column| (1..column.widest).contains(&column.width);
        while spare > 0 && columns.iter().any(can_grow) {
            for column in columns.iter_mut().filter(|column| can_grow(column)).take(spare.into()) {
                column.width += 1;
                spare -= 1;
            }
        }
        let table = Self { columns, gap };
        if area.height > 2 {
            table.row(canvas, area.cut_top(1), columns.map(|column| (column.title.into(), theme::QUIET)));
        }
        table
    }

    pub fn width(&self, column: usize) -> u16 {
        self.columns[column].width
    }

    /// The rest of `line`, from where `column` begins.
    pub fn from(&self, column: usize, mut line: Rect) -> Rect {
        let before = self.columns[..column].iter().filter(|column| column.width > 0);
        line.cut_left(1 + before.map(|column| column.width + self.gap).sum::<u16>());
        line
    }

    pub fn row(&self, canvas: &mut Canvas, line: Rect, cells: [Piece; N]) {
        for (index, (column, cell)) in self.columns.iter().zip(cells).enumerate() {
            let place = self.from(index, line).cut_left(column.width);
            if column.right {
                canvas.pieces_right(place, &[cell]);
            } else {
                canvas.pieces(place, &[cell]);
            }
        }
    }
}
