//! Who had the wire when.

use std::time::Duration;

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::{self, Canvas, Cut, piece};
use super::theme;
use crate::conversation::Entry;
use crate::model::Timestamp;
use crate::tui::state::detail::Detail;
use crate::tui::state::timeline::{Cell, Lanes};
use crate::tui::state::{App, Scene};
use crate::tui::words;

/// Columns between two times on the axis.
const TICK: i64 = 20;
const LEGEND: [(Cell, &str); 8] = [
    (Cell::Request, "request"),
    (Cell::Waiting, "wait"),
    (Cell::Reply, "reply"),
    (Cell::Timeout, "timeout"),
    (Cell::Exception, "exception"),
    (Cell::Damage, "collision or damage"),
    (Cell::Late, "late"),
    (Cell::Stray, "stray bytes"),
];

fn look(cell: Cell) -> (&'static str, Style) {
    match cell {
        Cell::Idle => (" ", theme::PLAIN),
        Cell::Waiting => ("─", theme::QUIET),
        Cell::WaitingInVain => ("╌", theme::ERROR),
        Cell::Request => ("▄", theme::ACCENT),
        Cell::Reply => ("▇", theme::GOOD),
        Cell::Stray => (":", theme::WARNING),
        Cell::Late => ("L", theme::badge(theme::WARNING)),
        Cell::Exception => ("E", theme::badge(theme::WARNING)),
        Cell::Timeout => ("T", theme::badge(theme::ERROR)),
        Cell::Damage => ("X", theme::badge(theme::ERROR)),
    }
}

pub fn draw(canvas: &mut Canvas, area: Rect, app: &mut App, scene: &Scene) {
    if scene.summary.statistics.began.is_none() {
        return super::nothing(
            canvas,
            area,
            "This capture has no clock.",
            "Traffic (1) shows the order of its frames.",
        );
    }
    let Some(row) = app.traffic.current() else {
        return super::nothing(canvas, area, "There is no row to show.", "Esc clears the filter, and Space resumes.");
    };
    let mut area = canvas::inset(area);
    let entry = scene.history.outline(row);
    let station = if let Some(Entry::Exchange(exchange)) = &entry { Some(exchange.station()) } else { None };
    let label_width = super::unit_width(scene).min(area.width / 6).max(4) + 2;
    let following = app.traffic.is_following() && app.traffic.filter().is_none();
    let lanes = app.timeline.lanes(scene, row, following, area.width.saturating_sub(label_width));

    if area.height >= 10 && !app.enlarged {
        legend(canvas, &mut area, lanes.step);
        let mut pane = area.cut_bottom(3);
        canvas.rule(&mut pane, &Detail::of(scene, row, app.zone).summary, theme::STRONG);
        canvas.paragraph(
            &mut pane,
            &entry.map(|entry| timing(&entry, row, app, scene)).unwrap_or_default(),
            theme::PLAIN,
        );
    }
    let mut labels = area.cut_left(label_width);
    if area.height >= 4 {
        labels.cut_top(2);
        axis(canvas, &mut area, &lanes, app);
    }
    canvas.fill(labels.cut_right(1), "│", theme::QUIET);

    // Lanes stay in place while all fit. If not, the idle ones go, and then those far from the selected one.
    let mut stations: Vec<_> = scene.summary.statistics.units().map(|(station, _)| station).collect();
    let room = usize::from(area.height.saturating_sub(1));
    if stations.len() > room {
        stations.retain(|station| lanes.units.contains_key(station));
    }
    let hidden = stations.len().saturating_sub(room);
    if hidden > 0 && room > 1 {
        let index = stations.iter().position(|listed| Some(*listed) == station).unwrap_or(0);
        stations = stations.split_off(index.saturating_sub(room / 2).min(hidden + 1));
        stations.truncate(room - 1);
        canvas.text(
            area.cut_bottom(1),
            &format!(" {} not shown", words::counted(hidden as u64 + 1, "unit")),
            theme::QUIET,
        );
    }
    let pitch = if 2 * stations.len() <= room { 2 } else { 1 };
    canvas.text(labels.cut_top(pitch), "wire", theme::QUIET);
    lane(canvas, area.cut_top(pitch), &lanes.wire);
    for listed in stations {
        let style = if Some(listed) == station { theme::TITLE } else { theme::PLAIN };
        canvas.text(labels.cut_top(pitch), &super::unit_label(listed, label_width - 2, scene), style);
        lane(canvas, area.cut_top(pitch), lanes.units.get(&listed).map_or(&[], |cells| cells));
    }
}

fn lane(canvas: &mut Canvas, mut area: Rect, cells: &[Cell]) {
    for (place, cell) in area.cut_top(1).columns().zip(cells).filter(|(_, cell)| **cell != Cell::Idle) {
        let (symbol, style) = look(*cell);
        canvas.fill(place, symbol, style);
    }
}

/// The times, and under them a rule on which the selected row is marked.
fn axis(canvas: &mut Canvas, area: &mut Rect, lanes: &Lanes, app: &App) {
    let (times, rule) = (area.cut_top(1), area.cut_top(1));
    let first = lanes.start.nanos().div_euclid(lanes.step.as_nanos() as i64);
    let layout = if lanes.step.as_micros() < 50 { "%H:%M:%S%.6f" } else { "%H:%M:%S%.3f" };
    for (column, place) in rule.columns().enumerate() {
        let is_tick = (first + column as i64).rem_euclid(TICK) == 0;
        match lanes.selected.contains(&column) {
            true => canvas.fill(place, "▼", theme::TITLE),
            false => canvas.fill(place, if is_tick { "┴" } else { "─" }, theme::QUIET),
        }
        if is_tick {
            let (label, mut room) = (app.zone.format(lanes.start + lanes.step * column as u32, layout), times);
            room.cut_left(column as u16);
            if canvas::width(&label) <= room.width {
                canvas.text(room, &label, theme::QUIET);
            }
        }
    }
}

fn legend(canvas: &mut Canvas, area: &mut Rect, step: Duration) {
    let item = |(sign, style), name: &str| [piece(sign, style), piece(format!(" {name}  "), theme::QUIET)];
    let scale = words::duration(step).replace(".00 ", " ").replace(".0 ", " ");
    let mut items = vec![item((scale.as_str(), theme::STRONG), "a column")];
    items.extend(LEGEND.map(|(cell, name)| item(look(cell), name)));
    let needed: u16 = items.iter().map(|item| canvas::total_width(item)).sum();
    let mut pane = area.cut_bottom(if needed > area.width { 2 } else { 1 });
    let mut line = pane.cut_top(1);
    for item in items {
        if canvas::total_width(&item) > line.width {
            line = pane.cut_top(1);
        }
        line = canvas.pieces(line, &item);
    }
}

/// The selected row's times, in words.
fn timing(entry: &Entry, row: u64, app: &App, scene: &Scene) -> String {
    let length = |time: Option<Timestamp>, end: Option<Timestamp>| Some(words::duration(end?.since(time?)));
    let time = scene.history.time(row);
    let mut parts = Vec::from_iter(time.map(|time| app.zone.clock(time)));
    let before = row.checked_sub(1).and_then(|row| scene.history.outline(row)).and_then(|before| match before {
        Entry::Exchange(exchange) => exchange.frames().last()?.end,
        Entry::Noise(noise) => noise.end,
        Entry::Notice(_) => None,
    });
    parts.extend(length(before, time).filter(|_| before <= time).map(|gap| format!("gap before {gap}")));
    match entry {
        Entry::Exchange(exchange) => {
            let span = exchange.span().map(|span| format!(", {span}")).unwrap_or_default();
            parts.insert(1, super::traffic::function(exchange, true) + &span);
            for frame in exchange.frames() {
                let role = if frame.is_request() { "request" } else { "reply" };
                parts.extend(length(frame.time, frame.end).map(|length| format!("{role} {length}")));
            }
            let doubt = exchange.frames().map(|frame| frame.doubt).max().filter(|doubt| !doubt.is_zero());
            parts.extend(doubt.map(|doubt| format!("times good to {}", words::duration(doubt))));
        }
        Entry::Noise(noise) => parts.extend(length(noise.time, noise.end).map(|length| format!("lasted {length}"))),
        Entry::Notice(notice) => parts.push(notice.kind.to_string()),
    }
    parts.join(" · ")
}
