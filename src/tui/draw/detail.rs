//! The selected row's values and fields, beside its bytes and what the selected ones may mean.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, piece};
use super::{hex, theme};
use crate::tui::state::detail::{Detail, Kind, Line};
use crate::tui::state::guesses::guesses;
use crate::tui::state::{App, Pane, Scene};

const GUESS_WIDTH: u16 = 38;
const FIELD_NAME_WIDTH: u16 = 11;

pub fn draw(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    let Some(row) = app.traffic.current().filter(|_| !area.is_empty()) else { return };
    let (detail, focused) = (Detail::of(scene, row, app.zone), app.pane == Pane::Detail);
    let index = app.field.min(detail.lines.len().saturating_sub(1));
    let Some(selected) = detail.lines.get(index) else { return };
    let rule = canvas.rule(&mut area, &detail.summary, if focused { theme::TITLE } else { theme::STRONG });
    if detail.lines.len() > area.height.into() && rule.width > 12 {
        let place = piece(format!(" {}/{} ", index + 1, detail.lines.len()), theme::QUIET);
        canvas.pieces_right(canvas::inset(rule), &[place]);
    }

    let mut side = |width: u16| {
        let mut side = area.cut_right(width + 2);
        canvas.fill(side.cut_left(1), "│", theme::QUIET);
        side.cut_left(1);
        side
    };
    let (mut bytes, mut aside) = match rule.right() {
        158.. => {
            let aside = side(GUESS_WIDTH + 2);
            (side(hex::width(16)), aside)
        }
        124.. => (side(hex::width(16)), Rect::ZERO),
        70.. => (side(GUESS_WIDTH), Rect::ZERO),
        _ => (Rect::ZERO, Rect::ZERO),
    };
    let name_width = width_of_name(selected, list(canvas, area, &detail, index, app));

    let is_cut =
        canvas::width(&selected.name) > name_width || name_width + 2 + canvas::width(&selected.text) > area.width;
    let remarks = remarks(selected, is_cut, aside.width.max(bytes.width * u16::from(aside.is_empty())));
    if aside.is_empty() && !remarks.is_empty() {
        // The bytes keep at least three lines, and all that they need if there is room.
        let spare = bytes.height.saturating_sub(hex::height(&detail, bytes.width));
        let share = if focused { bytes.height.saturating_sub(3) } else { bytes.height / 2 };
        let height = (remarks.len() as u16).min(share).max(spare);
        aside = bytes.cut_bottom(if height > 1 { height } else { 0 });
    }
    hex::draw(canvas, bytes, &detail, selected.bytes.as_ref());
    for (line, pieces) in aside.rows().zip(&remarks) {
        canvas.pieces(line, pieces);
    }
}

fn width_of_name(line: &Line, of_values: u16) -> u16 {
    match line.kind {
        Kind::Value | Kind::Invalid => of_values,
        _ => canvas::width(&line.name).max(FIELD_NAME_WIDTH),
    }
}

/// Returns the width of the values' names.
fn list(canvas: &mut Canvas, area: Rect, detail: &Detail, selected: usize, app: &mut App) -> u16 {
    // Values line up with each other. Fields have short names, and need the room more.
    let values = detail.lines.iter().filter(|line| matches!(line.kind, Kind::Value | Kind::Invalid));
    let widest = values.map(|line| canvas::width(&line.name)).max().unwrap_or(0);
    let name_width = widest.min(area.width * 11 / 20).max(FIELD_NAME_WIDTH);
    let window = app.field_scroll.reveal(selected, detail.lines.len(), area.height.into());
    app.targets.detail = area;
    for (place, index) in area.rows().zip(window) {
        let line = &detail.lines[index];
        let (name_style, text_style) = match line.kind {
            Kind::Heading => (theme::TITLE, theme::QUIET),
            Kind::Field => (theme::QUIET, theme::PLAIN),
            Kind::Value => (theme::PLAIN, theme::STRONG),
            Kind::Invalid => (theme::PLAIN, theme::WARNING),
            Kind::Problem(severity) => (theme::PLAIN, theme::severity(severity)),
        };
        let mut rest = place;
        rest.cut_left(1);
        canvas.text(rest.cut_left(width_of_name(line, name_width)), &line.name, name_style);
        rest.cut_left(1);
        canvas.text(rest, &line.text, text_style);
        if index == selected {
            canvas.select(place, app.pane == Pane::Detail);
        }
    }
    name_width
}

/// What more there is to say of the selected line.
fn remarks(line: &Line, is_cut: bool, width: u16) -> Vec<Vec<canvas::Piece>> {
    let whole = is_cut.then(|| format!("{}: {}", line.name, line.text));
    let sentences = whole.iter().chain(&line.remark).flat_map(|text| canvas::wrap(text, width));
    let mut lines: Vec<_> = sentences.map(|text| vec![piece(text, theme::PLAIN)]).collect();
    if let Some((address, data)) = &line.raw {
        lines.push(vec![piece(format!("From register {address} on, it could be"), theme::ACCENT)]);
        let guesses = guesses(data).into_iter();
        lines.extend(
            guesses.map(|(kind, text)| vec![piece(format!("{kind:<10}"), theme::QUIET), piece(text, theme::PLAIN)]),
        );
    }
    lines
}
