//! The five views, how many rows there are, and what narrows them.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, piece};
use super::theme;
use crate::tui::state::{App, Scene, View};
use crate::tui::words;

/// Takes its lines from the top of `area`.
pub fn draw(canvas: &mut Canvas, area: &mut Rect, app: &mut App, scene: &Scene) {
    let mut line = canvas.rule(area, "", theme::QUIET);
    line.cut_left(1);
    for (number, view) in (1..).zip(View::ALL) {
        let mut label =
            if area.width >= 60 || view == app.view { format!(" {number} {view:?} ") } else { format!(" {number} ") };
        let mut style = theme::PLAIN;
        if let (View::Findings, Some(worst)) = (view, scene.summary.findings.iter().map(|found| found.severity).max()) {
            label += &format!("({}) ", scene.summary.findings.len());
            style = theme::severity(worst);
        }
        let tab = line.cut_left(canvas::width(&label));
        canvas.text(tab, &label, if view == app.view { theme::badge(theme::ACCENT) } else { style });
        app.targets.tabs.push((tab, view));
    }
    line.cut_right(1);
    let rows = scene.rows();
    let count = words::counted(rows.end - rows.start, "row");
    // Where there is little room, that new rows go unseen matters more than how many there are.
    let labels = match (scene.capture.is_listening() && app.paused.is_none(), app.traffic.is_following()) {
        (true, true) => vec![format!(" {count}, following "), format!(" {count} ")],
        (true, false) => vec![format!(" {count}, not following "), " not following ".into()],
        (false, _) => vec![format!(" {count} ")],
    };
    if let Some(label) = labels.into_iter().find(|label| canvas::width(label) <= line.width) {
        canvas.pieces_right(line, &[piece(label, theme::QUIET)]);
    }

    if let Some(filter) =
        app.traffic.filter().filter(|_| matches!(app.view, View::Traffic | View::Values | View::Timeline))
    {
        let shown = match app.view {
            View::Values => format!("{} of {}", app.watch.list.keys.len(), scene.summary.values.series.len()),
            _ => format!("{} of {count}", words::grouped(app.traffic.len() as u64)),
        };
        let progress = app.traffic.progress().map(|share| format!(", {:.0}% searched", (share * 100.0).floor()));
        let shown = piece(format!("  {shown}{}", progress.unwrap_or_default()), theme::PLAIN);
        let line = canvas.pieces_right(canvas::inset(area.cut_top(1)), &[shown]);
        canvas.pieces(line, &[piece("filter ", theme::QUIET), piece(filter.to_string(), theme::TITLE)]);
    }
    if rows.start > 0 && matches!(app.view, View::Traffic | View::Timeline) {
        let text = format!("History is full: {} dropped. --history makes room", words::counted(rows.start, "old row"));
        canvas.text(canvas::inset(area.cut_top(1)), &text, theme::WARNING);
    }
}
