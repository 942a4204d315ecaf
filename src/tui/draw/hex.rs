//! The bytes of the selected row, with those of the selected field picked out.

use std::ops::Range;

use ratatui::layout::Rect;

use super::canvas::{Canvas, piece};
use super::theme;
use crate::tui::state::cursor::Scroll;
use crate::tui::state::detail::Detail;

/// Of a line of `bytes` bytes: the offset, the hex and the text.
pub const fn width(bytes: u16) -> u16 {
    5 + 4 * bytes + 1
}

fn bytes_per_line(room: u16) -> usize {
    if room >= width(16) { 16 } else { 8 }
}

/// Each line's dump and offset. A title has no offset.
fn lines(detail: &Detail, room: u16) -> Vec<(usize, Option<usize>)> {
    let offsets = |bytes: &[u8]| [None].into_iter().chain((0..bytes.len()).step_by(bytes_per_line(room)).map(Some));
    let dumps = detail.dumps.iter().enumerate();
    dumps.flat_map(|(dump, (_, bytes))| offsets(bytes).map(move |offset| (dump, offset))).collect()
}

pub fn height(detail: &Detail, room: u16) -> u16 {
    u16::try_from(lines(detail, room).len()).unwrap_or(u16::MAX)
}

pub fn draw(canvas: &mut Canvas, area: Rect, detail: &Detail, selected: Option<&(usize, Range<usize>)>) {
    let (lines, per_line) = (lines(detail, area.width), bytes_per_line(area.width));
    let mut scroll = Scroll::default();
    let mut window = scroll.reveal(0, lines.len(), area.height.into());
    if let Some((dump, bytes)) = selected {
        // The end of the field, and then its start, which wins if both do not fit.
        for byte in [bytes.end.saturating_sub(1), bytes.start] {
            let line = lines.partition_point(|line| *line <= (*dump, Some(byte))).saturating_sub(1);
            window = scroll.reveal(line, lines.len(), area.height.into());
        }
    }
    for (place, &(dump, offset)) in area.rows().zip(&lines[window]) {
        let (title, bytes) = &detail.dumps[dump];
        let Some(offset) = offset else {
            canvas.text(place, title, theme::ACCENT);
            continue;
        };
        let is_picked = |at: usize| selected.is_some_and(|(which, bytes)| *which == dump && bytes.contains(&at));
        let style = |picked: bool, otherwise| if picked { theme::badge(theme::ACCENT) } else { otherwise };
        let mut pieces = vec![piece(format!("{offset:>4} "), theme::QUIET)];
        for at in offset..offset + per_line {
            let digits = bytes.get(at).map_or("  ".into(), |byte| format!("{byte:02x}"));
            let joined = is_picked(at) && is_picked(at + 1) && at + 1 < offset + per_line;
            pieces.extend([piece(digits, style(is_picked(at), theme::PLAIN)), piece(" ", style(joined, theme::PLAIN))]);
        }
        pieces.push(piece(" ", theme::PLAIN));
        for (at, &byte) in bytes.iter().enumerate().skip(offset).take(per_line) {
            let letter = if byte.is_ascii_graphic() || byte == b' ' { char::from(byte) } else { '·' };
            pieces.push(piece(letter, style(is_picked(at), theme::QUIET)));
        }
        canvas.pieces(place, &pieces);
    }
}
