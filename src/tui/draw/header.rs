//! The health of the line at a glance.

use std::time::Duration;

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, Piece, piece};
use super::theme;
use crate::model::Severity;
use crate::tui::capture::Phase;
use crate::tui::state::{App, Scene};
use crate::tui::words;

/// A silence is pointed out once it is this long, and twice the slowest poll period.
const LONG_SILENCE: Duration = Duration::from_secs(5);
const GAP: &str = "  ";

/// Takes its lines from the top of `area`.
pub fn draw(canvas: &mut Canvas, area: &mut Rect, app: &App, scene: &Scene) {
    let height = area.height;
    if height >= 2 || app.prompt.is_none() {
        source(canvas, canvas::inset(area.cut_top(1)), app, scene);
    }
    if height >= 12 {
        canvas.pieces(canvas::inset(area.cut_top(1)), &rates(scene));
    }
    if height >= 4 {
        let ((lead, style), text) = verdict(scene);
        let mut rest = canvas.text(canvas::inset(*area), &lead, style);
        // A fault is worth a second line, if it needs one. Other news is cut to the clauses that fit.
        let fits = |text: &str| canvas::width(text) <= rest.width;
        let clauses = text.rmatch_indices([',', ':', ';']).map(|(end, _)| &text[..end]);
        let shortened = clauses.filter(|clause| text[clause.len() + 1..].starts_with(' ')).find(|clause| fits(clause));
        let (text, lines) = match (fits(&text), style == theme::GOOD) {
            (true, _) => (&*text, 1),
            (false, true) => (shortened.unwrap_or(&text), 1),
            (false, false) => (&*text, if height >= 20 { 2 } else { 1 }),
        };
        rest.height = area.cut_top(lines).height;
        canvas.paragraph(&mut rest, text, theme::PLAIN);
    }
}

fn source(canvas: &mut Canvas, line: Rect, app: &App, scene: &Scene) {
    let capture = scene.capture;
    let (state, style) = match capture.phase {
        _ if app.paused.is_some() => ("PAUSED", theme::WARNING),
        Phase::Running if capture.live => ("LIVE", theme::GOOD),
        Phase::Running => ("READING", theme::ACCENT),
        Phase::Ended => ("FILE", theme::ACCENT),
        Phase::Failed(_) => ("STOPPED", theme::ERROR),
    };
    let line = canvas.text(line, &format!(" {state} "), theme::badge(style));
    let recording = match capture.file() {
        Some((path, size)) => {
            let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
            let mark = if capture.phase == Phase::Running {
                piece(" ● REC ", theme::ERROR)
            } else {
                piece(" saved ", theme::GOOD)
            };
            vec![
                mark,
                piece(format!("{} {}", canvas::tail(&name, line.width * 2 / 5), words::size(size)), theme::PLAIN),
            ]
        }
        None if capture.live => vec![piece(" not recording", theme::QUIET)],
        None => Vec::new(),
    };
    let line = if line.width >= 40 { canvas.pieces_right(line, &recording) } else { line };
    let channel = capture.channel.as_ref();
    let settings = channel.and_then(|channel| channel.settings).map(|line| format!("{GAP}{line}")).unwrap_or_default();
    let name = channel.map_or("bustap", |channel| &channel.name);
    let name = canvas::tail(name, line.width.saturating_sub(canvas::width(&settings) + 1).max(8));
    canvas.pieces(line, &[piece(format!(" {name}"), theme::STRONG), piece(settings, theme::PLAIN)]);
}

fn rates(scene: &Scene) -> Vec<Piece> {
    let (statistics, listening) = (&scene.summary.statistics, scene.capture.is_listening());
    let rates = if listening { statistics.recent() } else { statistics.overall() };
    let error_style = match rates.error_rate {
        Some(0.0) => theme::GOOD,
        Some(..0.05) => theme::WARNING,
        Some(_) => theme::ERROR,
        None => theme::PLAIN,
    };
    let frames = rates.frames_per_second.map(|rate| format!("{rate:.*}", usize::from(rate < 99.95)));
    let answering = statistics.units().filter(|(_, unit)| unit.replies > 0).count();
    let figures = [
        (frames, "frames/s", theme::PLAIN),
        (rates.bus_load.map(words::percent), "load", theme::PLAIN),
        (rates.error_rate.map(words::percent), "errors", error_style),
        (Some(answering.to_string()), if answering == 1 { "unit heard" } else { "units heard" }, theme::PLAIN),
    ];
    let mut pieces = Vec::new();
    for (figure, name, style) in figures {
        pieces.push(piece(figure.unwrap_or("–".into()), style.patch(theme::STRONG)));
        pieces.push(piece(format!(" {name} {GAP}"), theme::QUIET));
    }
    let span =
        scene.age(scene.summary.began).map(|span| if listening { words::age(span) } else { words::duration(span) });
    pieces.push(piece(span.map_or("no clock".into(), |span| format!("in {span}")), theme::QUIET));
    pieces
}

/// A few words that sum it up, and then the rest.
fn verdict(scene: &Scene) -> (Piece, String) {
    if let Phase::Failed(cause) = &scene.capture.phase {
        return (piece("stopped: ", theme::ERROR), cause.clone());
    }
    if let Some(silence) = silence(scene) {
        let status = scene.summary.status.as_deref().unwrap_or("has the master stopped, or a wire come off?");
        return (piece(format!("silent for {}: ", words::age(silence)), theme::WARNING), status.into());
    }
    // Of equals the first, which is the root cause.
    let worst = scene.summary.findings.iter().rev().max_by_key(|finding| finding.severity);
    let lead = match worst.map(|finding| finding.severity) {
        Some(severity) if severity > Severity::Info => {
            piece(format!("{}: ", severity.name()), theme::severity(severity))
        }
        _ if scene.summary.statistics.line.frames == 0 => piece("No frame heard yet. ", theme::QUIET),
        _ if scene.capture.phase == Phase::Running => piece("No fault so far. ", theme::GOOD),
        _ => piece("No fault found. ", theme::GOOD),
    };
    (lead, worst.map(|finding| finding.message.clone()).unwrap_or_default())
}

fn silence(scene: &Scene) -> Option<Duration> {
    let silence =
        scene.age(scene.summary.last_heard).filter(|age| scene.capture.is_listening() && *age >= LONG_SILENCE)?;
    let slowest = scene.summary.statistics.units().filter_map(|(_, unit)| unit.poll_period()).max();
    slowest.is_none_or(|period| silence > period * 2).then_some(silence)
}
