//! Every key, over the view.

use ratatui::layout::Rect;
use ratatui::widgets::{Block, Widget};

use super::canvas::{self, Canvas, Cut, Piece, piece};
use super::theme;
use crate::tui::state::keys::GROUPS;

const COLUMN: u16 = 38;
const FILTERS: [&str; 3] = ["unit 7 and not ok", "address 100-120 or latency > 50ms", "write and after 14:30"];

pub fn draw(canvas: &mut Canvas, screen: Rect, scrolled: &mut u16) {
    let group = |index: usize| {
        let (title, bindings) = GROUPS[index];
        let keys = bindings.iter().map(|binding| {
            vec![piece(format!("{:<10}", binding.label), theme::TITLE), piece(binding.help, theme::PLAIN)]
        });
        [vec![piece(title, theme::STRONG)]].into_iter().chain(keys).chain([Vec::new()]).collect::<Vec<_>>()
    };
    let mut filters = vec![vec![piece("Filters", theme::STRONG)]];
    filters.extend(FILTERS.map(|filter| vec![piece(filter, theme::PLAIN)]));
    let mut columns: Vec<Vec<Vec<Piece>>> = vec![[group(0), group(1)].concat(), [group(2), group(3), filters].concat()];
    if screen.width < 2 * COLUMN + 4 {
        columns = vec![columns.concat()];
    }
    let lines = columns.iter().map(Vec::len).max().unwrap_or(0) as u16;
    let (width, height) = (screen.width.min(columns.len() as u16 * COLUMN + 4), screen.height.min(lines + 2));
    let area = Rect::new((screen.width - width) / 2, (screen.height - height) / 2, width, height);
    let hidden = (lines + 2).saturating_sub(height);
    *scrolled = hidden.min(*scrolled);

    canvas.fill(area, " ", theme::PLAIN);
    let closing = if hidden > 0 { " ↑↓ for more, Esc closes " } else { " Any key closes this " };
    let block = Block::bordered().border_style(theme::ACCENT).title(" bustap keys ").title_bottom(closing);
    let mut inner = canvas::inset(block.inner(area));
    block.render(area, canvas.0);
    for column in columns {
        for (line, pieces) in inner.cut_left(COLUMN).rows().zip(column.iter().skip((*scrolled).into())) {
            canvas.pieces(line, pieces);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_examples_are_filters() {
        for example in super::FILTERS.into_iter().chain(super::super::prompt::FILTER_EXAMPLES) {
            assert_eq!(crate::filter::Filter::parse(example).err(), None, "{example}");
        }
    }
}
