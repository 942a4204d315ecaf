//! What stands in place of a view until something has been heard.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut};
use super::theme;
use crate::tui::capture::Phase;
use crate::tui::state::{App, Scene, View};
use crate::tui::words;

const WIRE_CHECKS: [&str; 5] = [
    "Is the master running? Devices speak only when they are asked.",
    "Are A, B and ground joined to the adapter? If so, try swapping A and B.",
    "Is this the right port? `bustap ports` lists them.",
    "Is the adapter set to two-wire RS485? Does its receive light blink?",
    "A wrong baud rate would give noise, not silence, so leave that for later.",
];
const SERVER_CHECKS: [&str; 4] = [
    "Is the master running? Devices speak only when they are asked.",
    "Does this network port belong to the serial port that is wired to the bus?",
    "Is that port set to two-wire RS485, and to pass raw data, not to act as a Modbus gateway?",
    "Are A, B and ground joined to the server? If so, try swapping A and B.",
];

pub fn is_due(app: &App, scene: &Scene) -> bool {
    let has_own_content = match app.view {
        View::Findings => !scene.summary.findings.is_empty(),
        // Notices are rows, which on a live line are shown here.
        View::Traffic => !scene.capture.is_listening() && !scene.rows().is_empty(),
        _ => false,
    };
    scene.summary.statistics.line.bytes == 0 && !has_own_content
}

pub fn draw(canvas: &mut Canvas, area: Rect, scene: &Scene) {
    let (capture, summary) = (scene.capture, scene.summary);
    match &capture.phase {
        Phase::Running if capture.live => {}
        Phase::Running => return super::nothing(canvas, area, "Reading…", ""),
        Phase::Ended => {
            return super::nothing(canvas, area, "There is no traffic in this capture.", "Press q to leave.");
        }
        Phase::Failed(cause) => return super::nothing(canvas, area, "The capture has stopped.", cause),
    }
    let mut area = canvas::inset(canvas::inset(area));
    let space = u16::from(area.height >= 12);
    let name = capture.channel.as_ref().map_or("the line", |channel| &channel.name);
    let waited = scene.age(summary.began).unwrap_or_default();
    area.cut_top(space);
    let pulse = ["●··", "·●·", "··●"][waited.as_secs() as usize % 3];
    canvas.paragraph(&mut area, &format!("{pulse} Listening on {name}"), theme::GOOD.patch(theme::STRONG));
    let heard = match summary.last_heard {
        Some(_) => "Bytes are arriving; looking for frames in them.".into(),
        None => format!("Not a byte in {}. bustap only listens, and never transmits.", words::age(waited)),
    };
    canvas.paragraph(&mut area, &heard, theme::PLAIN);
    if let Some(status) = &summary.status {
        canvas.paragraph(&mut area, status, theme::WARNING);
    }
    area.cut_top(space);
    canvas.paragraph(&mut area, "If it stays silent:", theme::STRONG);
    for check in if name.contains("://") { &SERVER_CHECKS[..] } else { &WIRE_CHECKS } {
        canvas.text(area, "•", theme::ACCENT);
        let mut indented = area;
        indented.cut_left(2);
        canvas.paragraph(&mut indented, check, theme::PLAIN);
        area.cut_top(area.height - indented.height);
    }
}
