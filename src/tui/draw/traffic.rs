//! One row for each exchange, with noise and notices in place.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Piece, piece};
use super::table::{Column, Table};
use super::theme;
use crate::conversation::{Entry, Exchange, Outcome};
use crate::model::{Frame, Noise, NoiseReason, NoticeKind, Quality, Timestamp, Value, spaced_hex};
use crate::output::describe;
use crate::protocol::{Protocol, function_name, pdu};
use crate::tui::state::detail::refusal;
use crate::tui::state::{App, Pane, Scene, TimeStyle};
use crate::tui::words;

/// From this width on, rows are numbered and tables are named.
const WIDE: u16 = 120;
/// From this width on, functions are named in full.
const VERY_WIDE: u16 = 160;
const UNIT: usize = 2;
const VALUES: usize = 7;

pub fn draw(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    if app.traffic.len() == 0 {
        return match app.traffic.filter() {
            Some(_) if app.traffic.progress().is_some() => super::nothing(canvas, area, "Searching…", ""),
            Some(_) => {
                super::nothing(canvas, area, "No row passes the filter.", "Press / to change it, or Esc to clear it.")
            }
            None => super::nothing(canvas, area, "The paused rows have been dropped.", "Press Space to resume."),
        };
    }
    let (wide, timed, unit) = (area.width >= WIDE, scene.summary.now.is_some(), super::unit_width(scene));
    let very_wide = area.width >= VERY_WIDE;
    let time_title = match app.time_style {
        TimeStyle::Clock => "Time",
        TimeStyle::Elapsed => "   Elapsed s",
        TimeStyle::Gap => " Since above",
    };
    let last = app.traffic.row(app.traffic.len() - 1).and_then(|row| scene.history.outline(row));
    let digits = last.as_ref().and_then(number).map_or(0, |n| n.ilog10() as u16 + 1).max(5);
    let table = Table::new(
        canvas,
        &mut area,
        [
            Column::right("#", if wide || !timed { digits } else { 0 }).expendable(5),
            Column::left(time_title, if timed { 12 } else { 0 }).expendable(2),
            Column::left("Unit", unit.min(if wide { 20 } else { 8 })).up_to(unit),
            Column::left("Function", if very_wide { 25 } else { 8 }),
            Column::left("Addresses", if wide { 19 } else { 11 }).expendable(1),
            Column::right("Latency", if timed { 7 } else { 0 }).expendable(3),
            Column::left("Outcome", 9),
            Column::left("Values", 16).up_to(u16::MAX).expendable(4),
        ],
    );
    app.targets.list = area;
    let (rows, selected) = (app.traffic.window(area.height), app.traffic.current());
    let mut above = app.traffic.above_window().and_then(|row| scene.history.time(row));
    for (line, row) in area.rows().zip(rows) {
        let Some(entry) = scene.history.entry(row) else { continue };
        let mut cells: [Piece; 8] = Default::default();
        cells[0] = piece(number(&entry).map(|n| n.to_string()).unwrap_or_default(), theme::QUIET);
        if let Some(time) = scene.history.time(row) {
            cells[1] = piece(when(time, above.replace(time), app, scene), theme::QUIET);
        }
        let (from, rest) = match &entry {
            Entry::Exchange(exchange) => {
                cells[UNIT] = piece(super::unit_label(exchange.station(), table.width(UNIT), scene), theme::PLAIN);
                cells[UNIT + 1..VALUES].clone_from_slice(&exchange_cells(exchange, line.width));
                (VALUES, contents(exchange, row, table.width(VALUES), scene))
            }
            Entry::Noise(noise) => (UNIT, noise_pieces(noise)),
            Entry::Notice(notice) => (UNIT, vec![notice_piece(&notice.kind)]),
        };
        table.row(canvas, line, cells);
        if table.width(from) > 0 {
            canvas.pieces(table.from(from, line), &rest);
        }
        if Some(row) == selected {
            canvas.select(line, app.pane == Pane::List);
        }
    }
}

fn number(entry: &Entry) -> Option<u64> {
    match entry {
        Entry::Exchange(exchange) => Some(exchange.first().n),
        Entry::Noise(noise) => Some(noise.n),
        Entry::Notice(_) => None,
    }
}

fn when(time: Timestamp, above: Option<Timestamp>, app: &App, scene: &Scene) -> String {
    let began = scene.summary.statistics.began.unwrap_or(time);
    match app.time_style {
        TimeStyle::Clock => app.zone.clock(time),
        TimeStyle::Elapsed => format!("{:>12.3}", time.since(began).as_secs_f64()),
        TimeStyle::Gap => format!("{:>12}", above.map(|above| words::duration(time.since(above))).unwrap_or_default()),
    }
}

fn exchange_cells(exchange: &Exchange, width: u16) -> [Piece; 4] {
    let addresses = exchange.span().map(|span| span.to_string()).unwrap_or_default();
    let addresses =
        if width >= WIDE { &addresses } else { addresses.split_once(' ').map_or("", |(_, numbers)| numbers) };
    let is_write = exchange.first().message.protocol != Protocol::LsiTty && pdu::writes(exchange.function());
    [
        piece(function(exchange, width >= VERY_WIDE), if is_write { theme::CHANGED } else { theme::PLAIN }),
        piece(addresses, theme::PLAIN),
        piece(words::latency(exchange).unwrap_or_default(), theme::PLAIN),
        piece(exchange.outcome.name(), theme::outcome(exchange.outcome)),
    ]
}

pub fn function(exchange: &Exchange, in_full: bool) -> String {
    let code = exchange.function();
    if exchange.first().message.protocol == Protocol::LsiTty {
        return describe::function(&exchange.first().message)
            .replace("command", if in_full { "command" } else { "cmd" });
    }
    let name = match (function_name(code), code) {
        (None, _) if in_full && pdu::is_private(code) => "private function",
        (None, _) => "other",
        (Some(name), _) if in_full => name,
        (_, 7) => "state",
        (_, 8) => "diag",
        (_, 11 | 12) => "event",
        (_, 17 | 43) => "ident",
        (_, 23) => "r/w",
        _ if pdu::writes(code) => "write",
        _ => "read",
    };
    format!("{code:02} {name}")
}

/// What went wrong or was odd, then as many values as fit.
fn contents(exchange: &Exchange, row: u64, room: u16, scene: &Scene) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut remark = |text: String, style| pieces.push(piece(text + "  ", style));
    if let Some(code) = exchange.response.as_ref().and_then(|reply| reply.message.exception()) {
        remark(refusal(code), theme::WARNING);
    }
    if exchange.frames().any(|frame| frame.role_guessed) {
        remark("role guessed".into(), theme::QUIET);
    }
    if exchange.first().retry_of.is_some() {
        remark("retry".into(), theme::WARNING);
    }
    if let (Outcome::Timeout, Some(waited)) = (exchange.outcome, scene.history.failure(row).waited) {
        remark(format!("waited {}", words::duration(waited)), theme::QUIET);
    }
    let mut values = exchange.frames().map(Frame::values).filter(|values| !values.is_empty()).peekable();
    if values.peek().is_none() && exchange.span().is_none() && !matches!(exchange.outcome, Outcome::Exception(_)) {
        pieces.extend(exchange.frames().last().map(|frame| piece(describe::fields(frame) + "  ", theme::PLAIN)));
    }
    for values in values {
        for value in values.iter().take(usize::from(room) / 2 + 1) {
            pieces.extend(value_pieces(value, room >= 34));
            if canvas::total_width(&pieces) > room {
                break;
            }
        }
    }
    let quirks = exchange.frames().map(|frame| frame.message.quirks).reduce(|a, b| a | b).unwrap_or_default();
    pieces.extend(quirks.names().map(|quirk| piece(format!("[{quirk}]  "), theme::WARNING)));
    if let Some((last, _)) = pieces.last_mut() {
        last.truncate(last.trim_end().len());
    }
    pieces
}

/// Marks a value that is in doubt, for where there is no colour.
pub fn doubt(value: &Value) -> &'static str {
    if matches!(value.quality, Quality::Stale | Quality::Uncertain | Quality::Partial) { "?" } else { "" }
}

fn value_pieces(value: &Value, named: bool) -> impl Iterator<Item = Piece> {
    let (is_bare, style) = match value.quality {
        Quality::Raw => {
            (value.address.is_some_and(|address| value.name.ends_with(&format!(" {address}"))), theme::PLAIN)
        }
        Quality::Good => (false, theme::PLAIN),
        _ => (false, theme::WARNING),
    };
    let name = (named && !is_bare).then(|| piece(format!("{} ", value.name), theme::QUIET));
    name.into_iter().chain([piece(format!("{value}{}{}", doubt(value), if is_bare { " " } else { "  " }), style)])
}

fn noise_pieces(noise: &Noise) -> Vec<Piece> {
    let style = if noise.reason == NoiseReason::Stray { theme::WARNING } else { theme::ERROR };
    let size = words::counted(noise.bytes.len() as u64, "byte");
    vec![
        piece(format!("noise: {}, {size}  ", noise.reason.name()), style),
        piece(spaced_hex(&noise.bytes[..noise.bytes.len().min(128)]), theme::QUIET),
    ]
}

fn notice_piece(notice: &NoticeKind) -> Piece {
    match notice {
        NoticeKind::Note(text) => piece(format!("note: {text}"), theme::TITLE),
        NoticeKind::Status(text) => piece(text, theme::ACCENT),
        NoticeKind::Loss { .. } | NoticeKind::LineErrors { .. } => piece(notice.to_string(), theme::ERROR),
    }
}
