//! How each unit is doing.

use std::time::Duration;

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::{self, Canvas, Cut, Piece, piece};
use super::table::{Column, Table};
use super::theme;
use crate::analysis::{Histogram, UnitStatistics};
use crate::model::{Severity, Station};
use crate::tui::state::{App, Scene};
use crate::tui::words;

const SPREAD: usize = 8;

pub fn draw(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    let statistics = &scene.summary.statistics;
    let Some(&selected) = app.devices.selected() else {
        return super::nothing(canvas, area, "No unit has been heard, only noise.", "Findings (5) says what to check.");
    };
    if !app.enlarged && area.height >= 14 {
        let spare = area.height.saturating_sub(app.devices.keys.len() as u16 + 2);
        let below = area.cut_bottom(spare.max(8));
        if let Some(unit) = statistics.unit(selected) {
            closer_look(canvas, below, selected, unit, scene);
        }
    }
    let (wide, unit_width) = (area.width >= 120, super::unit_width(scene));
    let count = |long: &'static str, short: &'static str| match wide {
        true => Column::right(long, (long.len() as u16).max(7)),
        false => Column::right(short, 5),
    };
    let table = Table::new(
        canvas,
        &mut area,
        [
            Column::left("Unit", unit_width.min(9)).up_to(unit_width),
            count("Polls", "Polls"),
            count("Replies", "Reply"),
            count("Timeouts", "T/out"),
            count("Exceptions", "Exc."),
            count("Damaged", "Dmg."),
            Column::right("Median", 7).expendable(1),
            Column::right("99%", 7).expendable(4),
            Column::left("Spread", 6).up_to(if wide { 24 } else { 6 }).expendable(5),
            Column::right("Period", 7).expendable(3),
            Column::right(if wide { "Last seen" } else { "Seen" }, if wide { 10 } else { 6 }).expendable(2),
        ],
    );
    app.targets.list = area;
    for (line, index) in area.rows().zip(app.devices.window(area.height)) {
        let station = app.devices.keys[index];
        let Some(unit) = statistics.unit(station) else { continue };
        let tally =
            |count: u64, style: Style| piece(words::tally(count), if count == 0 { theme::QUIET } else { style });
        let findings = scene.findings().into_iter().filter(|(_, found)| found.station == Some(station));
        let worst = findings.map(|(_, found)| found.severity).max();
        let style = worst.filter(|worst| *worst > Severity::Info).map_or(theme::PLAIN, theme::severity);
        table.row(
            canvas,
            line,
            [
                piece(super::unit_label(station, table.width(0), scene), style),
                tally(unit.polls, theme::PLAIN),
                tally(unit.replies, theme::PLAIN),
                tally(unit.timeouts, theme::ERROR),
                tally(unit.exceptions, theme::WARNING),
                tally(unit.damaged, theme::ERROR),
                time(unit.latency.median()),
                time(unit.latency.percentile(99.0)),
                piece(canvas::bars(&unit.latency.bins(table.width(SPREAD).into()), 0, 1), theme::ACCENT),
                time(unit.poll_period()),
                match scene.age(unit.last_seen) {
                    Some(age) => piece(words::age(age) + if wide { " ago" } else { "" }, theme::PLAIN),
                    None if unit.replies == 0 && unit.timeouts + unit.damaged > 0 => piece("never", theme::ERROR),
                    None => time(None),
                },
            ],
        );
        if index == app.devices.index {
            canvas.select(line, true);
        }
    }
}

fn time(duration: Option<Duration>) -> Piece {
    duration.map_or(piece("–", theme::QUIET), |duration| piece(words::duration(duration), theme::PLAIN))
}

fn closer_look(canvas: &mut Canvas, mut area: Rect, station: Station, unit: &UnitStatistics, scene: &Scene) {
    canvas.rule(&mut area, &format!("Unit {}", words::station(station, scene.decoder)), theme::STRONG);
    let mut area = canvas::inset(area);
    if unit.latency.count() > 0 && area.width >= 60 {
        let mut chart = area.cut_right(if area.width >= 120 { 64 } else { 32 });
        histogram(canvas, chart.cut_top(12), &unit.latency);
        area.cut_right(2);
    }
    let counts = [(unit.timeouts, "timeout"), (unit.exceptions, "exception"), (unit.damaged, "damaged frame")];
    let mut troubles = counts.map(|(count, name)| words::counted(count, name)).join(", ");
    if unit.late > 0 {
        troubles += &format!(", {} answered late", words::grouped(unit.late));
    }
    let polls = words::counted(unit.polls, "poll");
    canvas.paragraph(
        &mut area,
        &format!("{polls}, {} answered: {troubles}.", words::grouped(unit.replies)),
        theme::PLAIN,
    );
    for (_, finding) in scene.findings().into_iter().filter(|(_, found)| found.station == Some(station)) {
        area.cut_top(u16::from(area.height > 4));
        canvas.paragraph(&mut area, &finding.message, theme::severity(finding.severity));
        canvas.paragraph(&mut area, &finding.advice, theme::PLAIN);
    }
}

fn histogram(canvas: &mut Canvas, mut area: Rect, latency: &Histogram) {
    // Bins finer than the histogram's own would leave gaps that are not in the data.
    let count = latency.buckets().count().clamp(8, 16).min(area.width.max(1).into());
    let pitch = usize::from(area.width) / count;
    let widened: Vec<_> = latency.bins(count).into_iter().flat_map(|bin| vec![bin; pitch]).collect();
    let mut area = area.cut_right(widened.len() as u16);
    let ends = canvas.pieces_right(area.cut_bottom(1), &[time(latency.max())]);
    let middle = canvas.pieces(ends, &[time(latency.min())]);
    canvas.text(middle, &format!("{:^1$}", "latency", middle.width.into()), theme::QUIET);
    for (line, level) in area.rows().zip((0..area.height).rev()) {
        canvas.text(line, &canvas::bars(&widened, level, area.height), theme::ACCENT);
    }
}
