//! The keys that matter most just now, or what the last one did.

use ratatui::layout::Rect;

use super::canvas::{self, Canvas, Cut, Piece, piece};
use super::theme;
use crate::tui::state::keys::{self, Action, Motion};
use crate::tui::state::{App, Pane, Scene, View};

/// Takes its lines from the bottom of `area`.
pub fn draw(canvas: &mut Canvas, area: &mut Rect, app: &App, scene: &Scene) {
    if let Some(message) = &app.message {
        let (text, style) = message.as_ref().map_or_else(|text| (text, theme::ERROR), |text| (text, theme::TITLE));
        let height = canvas::wrap(text, canvas::inset(*area).width).len().min(usize::from(area.height / 3).max(1));
        canvas.paragraph(&mut canvas::inset(area.cut_bottom(height as u16)), text, style);
        return;
    }
    let line = canvas::inset(area.cut_bottom(1));
    let always = [hint(Action::Help, "help", "  "), hint(Action::Quit, "quit", "")].concat();
    let mut line = canvas.pieces_right(line, &always);
    for (action, name) in hints(app, scene) {
        let hint = hint(action, name, "  ");
        if canvas::total_width(&hint) > line.width {
            break;
        }
        line = canvas.pieces(line, &hint);
    }
}

fn hint(action: Action, name: &str, gap: &str) -> [Piece; 2] {
    [piece(keys::label(action), theme::TITLE), piece(format!(" {name}{gap}"), theme::PLAIN)]
}

/// The most useful first.
fn hints(app: &App, scene: &Scene) -> Vec<(Action, &'static str)> {
    let (listening, marked) = (scene.capture.is_listening(), app.watch.mark.is_some());
    let sideways = Action::Move(Motion::Sideways(1));
    let mut hints = Vec::new();
    if app.paused.is_some() {
        hints.push((Action::Pause, "resume"));
    }
    if listening && !app.traffic.is_following() && matches!(app.view, View::Traffic | View::Timeline) {
        hints.push((Action::Follow, "follow"));
    }
    let filter =
        if app.traffic.filter().is_some() { (Action::Back, "clear filter") } else { (Action::Filter, "filter") };
    hints.extend(match app.view {
        _ if super::idle::is_due(app, scene) => Vec::new(),
        View::Traffic if app.pane == Pane::Detail => {
            vec![(Action::Back, "back"), (sideways, "other rows"), (Action::ZoomPane, "enlarge")]
        }
        View::Traffic => vec![(Action::Open, "detail"), filter, (Action::NextError, "error")],
        View::Devices => vec![(Action::Open, "its traffic"), (Action::Dictionary, "dictionary")],
        View::Values if app.plot.is_some() => {
            vec![(Action::Back, "back"), (Action::ZoomIn, "zoom"), (sideways, "move")]
        }
        View::Values if marked => {
            vec![
                (Action::Ignore, "ignore these"),
                (Action::Mark, "mark again"),
                (Action::Back, "unmark"),
                (Action::Open, "plot"),
            ]
        }
        View::Values => vec![(Action::Open, "plot"), (Action::Mark, "mark"), filter],
        View::Timeline => {
            vec![(Action::ZoomIn, "zoom"), (sideways, "select"), (Action::NextError, "error"), (Action::Open, "detail")]
        }
        View::Findings => {
            let selected = scene.findings().get(app.findings.index).map(|(_, finding)| *finding);
            Vec::from_iter(
                selected.filter(|finding| !finding.evidence.is_empty()).map(|_| (Action::Open, "its frames")),
            )
        }
    });
    if listening && app.paused.is_none() {
        hints.push((Action::Pause, "pause"));
    }
    hints.push((
        Action::Record,
        match (listening, &scene.capture.recording) {
            (_, Some(_)) => "stop recording",
            (true, None) => "record",
            (false, None) => "save",
        },
    ));
    if app.view != View::Devices {
        hints.push((Action::Dictionary, "dictionary"));
    }
    hints.extend([(Action::Note, "note"), (Action::NextPane, "next pane")]);
    hints
}
