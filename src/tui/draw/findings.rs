//! What is wrong, root cause first, and what to do about the selected one.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, piece};
use super::table::{Column, Table};
use super::theme;
use crate::model::Finding;
use crate::tui::state::{App, Scene};
use crate::tui::words;

/// How many of the frames that show a finding are named.
const MOST_NAMED: usize = 8;

pub fn draw(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    let findings = scene.findings();
    let Some(&(_, selected)) = findings.get(app.findings.index) else {
        let frames = words::counted(scene.summary.statistics.line.frames, "frame");
        let advice = "Wrong settings or wiring, silent units, exceptions, damage and clashes would be listed here.";
        return super::nothing(canvas, area, &format!("No fault found in {frames}."), advice);
    };
    let list_height = if app.enlarged { 0 } else { (findings.len() as u16 + 2).min(area.height / 2).max(1) };
    let mut list = area.cut_top(list_height);
    let table =
        Table::new(canvas, &mut list, [Column::left("Severity", 8), Column::left("Finding", 8).up_to(u16::MAX)]);
    app.targets.list = list;
    for (line, index) in list.rows().zip(app.findings.window(list.height)) {
        let Some(&(depth, finding)) = findings.get(index) else { continue };
        let indent = if depth == 0 { String::new() } else { format!("{}└ ", "  ".repeat(depth - 1)) };
        table.row(
            canvas,
            line,
            [
                piece(finding.severity.name(), theme::severity(finding.severity)),
                piece(indent + &finding.message, theme::PLAIN),
            ],
        );
        if index == app.findings.index {
            canvas.select(line, true);
        }
    }
    explain(canvas, area, selected, scene);
}

fn explain(canvas: &mut Canvas, mut area: Rect, finding: &Finding, scene: &Scene) {
    let unit = finding.station.map(|station| format!(", unit {}", words::station(station, scene.decoder)));
    canvas.rule(&mut area, &format!("{}{}", finding.code, unit.unwrap_or_default()), theme::severity(finding.severity));
    // Long lines are hard to read.
    let mut area = canvas::inset(area).cut_left(110);
    let space = u16::from(area.height >= 10);
    canvas.paragraph(&mut area, &finding.message, theme::STRONG);
    area.cut_top(space);
    canvas.paragraph(&mut area, "What to do", theme::TITLE);
    canvas.paragraph(&mut area, &finding.advice, theme::PLAIN);
    area.cut_top(space);
    if !finding.evidence.is_empty() {
        let named: Vec<_> = finding.evidence.iter().take(MOST_NAMED).map(|n| format!("#{n}")).collect();
        let more = if finding.evidence.len() > MOST_NAMED { " and more" } else { "" };
        canvas.paragraph(&mut area, &format!("Enter shows {}{more}", named.join(", ")), theme::ACCENT);
    }
}
