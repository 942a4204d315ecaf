//! The only way for text to reach the screen: made printable, and cut to its place.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::theme;
use crate::model::printable;

/// Text in one style.
pub type Piece = (String, Style);

pub fn piece(text: impl Into<String>, style: Style) -> Piece {
    (text.into(), style)
}

/// How many columns `text` takes once it is printable.
pub fn width(text: &str) -> u16 {
    u16::try_from(printable(text).width()).unwrap_or(u16::MAX)
}

pub fn total_width(pieces: &[Piece]) -> u16 {
    pieces.iter().fold(0, |sum, (text, _)| sum.saturating_add(width(text)))
}

/// Cuts the start off, since the end of a path or an address says the most.
pub fn tail(text: &str, room: u16) -> String {
    let excess = text.chars().count().saturating_sub(room.into());
    if excess == 0 { text.into() } else { std::iter::once('…').chain(text.chars().skip(excess + 1)).collect() }
}

/// Cutting an area into parts, any of which may come out empty.
pub trait Cut {
    fn cut_top(&mut self, height: u16) -> Rect;
    fn cut_bottom(&mut self, height: u16) -> Rect;
    fn cut_left(&mut self, width: u16) -> Rect;
    fn cut_right(&mut self, width: u16) -> Rect;
}

impl Cut for Rect {
    fn cut_top(&mut self, height: u16) -> Rect {
        let part = Rect { height: height.min(self.height), ..*self };
        (self.y, self.height) = (part.bottom(), self.height - part.height);
        part
    }

    fn cut_bottom(&mut self, height: u16) -> Rect {
        let kept = self.cut_top(self.height.saturating_sub(height));
        std::mem::replace(self, kept)
    }

    fn cut_left(&mut self, width: u16) -> Rect {
        let part = Rect { width: width.min(self.width), ..*self };
        (self.x, self.width) = (part.right(), self.width - part.width);
        part
    }

    fn cut_right(&mut self, width: u16) -> Rect {
        let kept = self.cut_left(self.width.saturating_sub(width));
        std::mem::replace(self, kept)
    }
}

/// With a column of space at each side.
pub fn inset(mut area: Rect) -> Rect {
    area.cut_left(1);
    area.cut_right(1);
    area
}

pub struct Canvas<'a>(pub &'a mut Buffer);

impl Canvas<'_> {
    /// Writes on the first line of `area`, and returns what is left of that line.
    pub fn text(&mut self, mut area: Rect, text: &str, style: Style) -> Rect {
        let mut line = area.cut_top(1);
        if line.is_empty() {
            return line;
        }
        let (text, room) = (printable(text), usize::from(line.width));
        // Text on a rule must not take on the rule's colour.
        let (fits, style) = (text.width() <= room, Style::reset().patch(style));
        let (mut end, _) = self.0.set_stringn(line.x, line.y, &text, room - usize::from(!fits), style);
        if !fits {
            self.0.set_stringn(end, line.y, "…", 1, style);
            end = line.right();
        }
        line.cut_left(end - line.x);
        line
    }

    pub fn pieces(&mut self, area: Rect, pieces: &[Piece]) -> Rect {
        pieces.iter().fold(area, |rest, (text, style)| self.text(rest, text, *style))
    }

    /// Writes at the right of `area`, and returns what is left of it.
    pub fn pieces_right(&mut self, mut area: Rect, pieces: &[Piece]) -> Rect {
        self.pieces(area.cut_right(total_width(pieces)), pieces);
        area
    }

    /// Takes from the top of `area` the lines that `text` needs.
    pub fn paragraph(&mut self, area: &mut Rect, text: &str, style: Style) {
        let mut lines = wrap(text, area.width);
        let room = usize::from(area.height);
        if (1..lines.len()).contains(&room) {
            // Too long for the last line, which therefore shows that there is more.
            lines[room - 1] = lines[room - 1..].join(" ");
        }
        for line in lines.iter().take(room) {
            self.text(area.cut_top(1), line, style);
        }
    }

    /// A rule with a title, taken from the top of `area`.
    pub fn rule(&mut self, area: &mut Rect, title: &str, style: Style) -> Rect {
        let mut line = area.cut_top(1);
        self.fill(line, "─", theme::QUIET);
        if !title.is_empty() {
            line.cut_left(1);
            return self.text(line, &format!(" {title} "), style);
        }
        line
    }

    pub fn fill(&mut self, area: Rect, symbol: &str, style: Style) {
        for place in area.positions() {
            self.0[place].reset();
            self.0[place].set_symbol(symbol).set_style(style);
        }
    }

    /// Shows a line of a list as selected: reversed in the pane that has the keys, else with a pointer.
    pub fn select(&mut self, line: Rect, focused: bool) {
        self.text(line, "▸", theme::TITLE);
        self.0.set_style(line, if focused { theme::SELECTED } else { theme::STRONG });
    }
}

/// Breaks `text` into lines, between words where it can.
pub fn wrap(text: &str, columns: u16) -> Vec<String> {
    let (columns, mut lines) = (usize::from(columns.max(2)), Vec::new());
    for paragraph in text.lines() {
        let (mut line, mut used) = (String::new(), 0);
        for word in printable(paragraph).split(' ') {
            if used > 0 && used + 1 + word.width() > columns {
                lines.push(std::mem::take(&mut line));
                used = 0;
            }
            for c in (used > 0).then_some(' ').into_iter().chain(word.chars()) {
                if used + c.width().unwrap_or(0) > columns {
                    lines.push(std::mem::take(&mut line));
                    used = 0;
                }
                line.push(c);
                used += c.width().unwrap_or(0);
            }
        }
        lines.push(line);
    }
    lines
}

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A bar in a list stops short of the line above, or the two would run together.
const TALLEST_IN_LIST: usize = 5;

/// One bar for each number, from the least to the greatest.
pub fn sparkline(numbers: &[f64]) -> String {
    let least = numbers.iter().copied().fold(f64::INFINITY, f64::min);
    let range = numbers.iter().copied().fold(least, f64::max) - least;
    numbers
        .iter()
        .map(|number| BARS[(((number - least) / range * TALLEST_IN_LIST as f64).round() as usize).min(TALLEST_IN_LIST)])
        .collect()
}

/// Line `line`, counted from the bottom, of a bar chart that is `height` lines high. Only zero is blank.
pub fn bars(counts: &[u64], line: u16, height: u16) -> String {
    let tallest = counts.iter().copied().max().unwrap_or(0).max(1);
    let top = if height == 1 { TALLEST_IN_LIST as u64 + 1 } else { 8 * u64::from(height) };
    let eighths = |count: &u64| (count * top).div_ceil(tallest).saturating_sub(8 * u64::from(line));
    counts.iter().map(|count| eighths(count).checked_sub(1).map_or(' ', |bar| BARS[bar.min(7) as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_keeps_every_character_within_the_width() {
        assert_eq!(
            wrap("check the A and B wires\n/a/long/path 温度計", 9),
            ["check the", "A and B", "wires", "/a/long/p", "ath", "温度計"]
        );
    }

    #[test]
    fn a_rare_count_still_shows() {
        assert_eq!(bars(&[1000, 0, 1, 500], 0, 1), "▆ ▁▃");
        assert_eq!(sparkline(&[5.0, 5.0]), "▁▁");
        assert_eq!(sparkline(&[-1.0, 0.0, 1.0]), "▁▄▆");
    }
}
