//! The latest of each value.

use std::time::Duration;

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, Piece, piece};
use super::table::{Column, Table};
use super::theme;
use crate::model::{Quality, Reading};
use crate::tui::state::{App, Scene};
use crate::tui::values::{MOST_VALUES, Series};
use crate::tui::words;

/// How long a change stays highlighted.
const FRESH: Duration = Duration::from_secs(3);
const LEAST: usize = 7;
const TREND: usize = 9;

pub fn draw(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    let (values, watch) = (&scene.summary.values, &mut app.watch);
    if values.overflowed {
        let text = format!("Only the first {} values are followed", words::grouped(MOST_VALUES as u64));
        canvas.text(canvas::inset(area.cut_bottom(1)), &text, theme::WARNING);
    }
    if let Some(mark) = &watch.mark {
        let at = mark.time.map(|time| format!(" at {}", app.zone.clock(time))).unwrap_or_default();
        let mut text = format!("{} changed since the mark{at}", words::counted(watch.list.keys.len() as u64, "value"));
        if !mark.ignored.is_empty() {
            text += &format!(", not counting {} ignored", mark.ignored.len());
        }
        canvas.text(canvas::inset(area.cut_top(1)), &text, theme::CHANGED);
    }
    if watch.list.keys.is_empty() {
        let (headline, advice) = match &watch.mark {
            _ if values.series.is_empty() => ("No values yet.", "They come with answered reads and confirmed writes."),
            Some(_) if scene.capture.is_listening() => (
                "Nothing has changed yet.",
                "Now press the button or change the setting: its register will appear here.",
            ),
            Some(_) => ("Nothing changed after the marked row.", "Select an earlier row in Traffic, and press m."),
            None => ("No value passes the filter.", "Press / to change it, or Esc to clear it."),
        };
        return super::nothing(canvas, area, headline, advice);
    }

    let (wide, unit) = (area.width >= 120, super::unit_width(scene));
    let remembers = watch.mark.as_ref().is_some_and(|mark| !mark.before.is_empty());
    let longest = values.series.values().map(|series| series.latest.name.len()).max().unwrap_or(0).clamp(8, 48) as u16;
    let is_named = values.series.values().any(|series| series.latest.quality != Quality::Raw);
    let table = Table::new(
        canvas,
        &mut area,
        [
            Column::left("Unit", unit.min(if wide { 20 } else { 4 })).up_to(unit.min(if wide { unit } else { 8 })),
            Column::left("Name", longest.min(18)).up_to(longest),
            Column::left("Address", if wide && is_named { 14 } else { 0 }).expendable(7),
            Column::right("At the mark", if remembers { 11 } else { 0 }).expendable(1),
            Column::right("Value", 13).up_to(if wide { 22 } else { 16 }),
            Column::right("Changes", if wide || watch.mark.is_some() { 7 } else { 0 }).expendable(2),
            Column::right("Age", if scene.summary.now.is_some() { 6 } else { 0 }).expendable(3),
            Column::right("Min", if remembers && !wide { 0 } else { 7 }).up_to(if wide { 10 } else { 8 }).expendable(6),
            Column::right("Max", if remembers && !wide { 0 } else { 7 }).up_to(if wide { 10 } else { 8 }).expendable(5),
            Column::left("Trend", 8).up_to(32).expendable(4),
        ],
    );
    app.targets.list = area;
    for (line, index) in area.rows().zip(watch.list.window(area.height)) {
        let key = &watch.list.keys[index];
        let Some(series) = values.series.get(key) else { continue };
        let (latest, before) = (&series.latest, watch.mark.as_ref().and_then(|mark| mark.before.get(key)));
        let place = latest.table.zip(latest.address).map(|(table, address)| format!("{} {address}", table.name()));
        let changes = series.changes.saturating_sub(before.map_or(0, |(_, changes)| *changes));
        let extreme = |number: f64| match latest.reading {
            Reading::Bool(_) => Reading::Bool(number != 0.0).to_string(),
            _ => words::number(number, table.width(LEAST).max(7).into()),
        };
        let (least, greatest) =
            series.extremes.map(|(least, most)| (extreme(least), extreme(most))).unwrap_or_default();
        table.row(
            canvas,
            line,
            [
                piece(super::unit_label(key.station, table.width(0), scene), theme::PLAIN),
                piece(&*latest.name, theme::PLAIN),
                piece(place.filter(|place| **place != *latest.name).unwrap_or_default(), theme::QUIET),
                piece(before.map(|(reading, _)| reading.to_string()).unwrap_or_default(), theme::PLAIN),
                reading(series, scene),
                piece(words::tally(changes), theme::QUIET),
                piece(scene.age(series.time).map(words::age).unwrap_or_default(), theme::QUIET),
                piece(least, theme::PLAIN),
                piece(greatest, theme::PLAIN),
                piece(canvas::sparkline(&series.recent(table.width(TREND).into())), theme::ACCENT),
            ],
        );
        if index == watch.list.index {
            canvas.select(line, true);
        }
    }
}

/// A star marks a change, for where there is no colour.
fn reading(series: &Series, scene: &Scene) -> Piece {
    let latest = &series.latest;
    let is_fresh = scene.age(series.changed_time).map_or(series.changed_row == Some(series.row), |age| age < FRESH);
    let style = match latest.quality {
        _ if is_fresh => theme::CHANGED,
        Quality::Good | Quality::Raw => theme::STRONG,
        _ => theme::WARNING,
    };
    piece(format!("{latest}{}{}", super::traffic::doubt(latest), if is_fresh { '*' } else { ' ' }), style)
}
