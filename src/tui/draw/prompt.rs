//! The line being typed, with what is wrong with it or what it is for.

use ratatui::layout::{Position, Rect};

use super::canvas::{self, Canvas, Cut, piece};
use super::theme;
use crate::tui::state::prompt::{Prompt, Purpose};

pub const FILTER_EXAMPLES: [&str; 4] = ["unit 7 and not ok", "address 100-120", "latency > 50ms", "power > 1000"];

/// Takes its lines from the bottom of `area`, and returns where the cursor goes.
pub fn draw(
    canvas: &mut Canvas,
    area: &mut Rect,
    prompt: &Prompt,
    message: Option<&Result<String, String>>,
) -> Option<Position> {
    let (title, advice) = match &prompt.purpose {
        Purpose::Filter => ("Filter", format!("As in: {}", FILTER_EXAMPLES.join(" · "))),
        Purpose::Dictionary(names) => {
            ("Dictionary", format!("UNIT=NAME, or NAME for all units. A file, or Tab for: {}", names.join(", ")))
        }
        Purpose::Record => ("Save to", "A new pcapng file, which begins with the history that is in memory".into()),
        Purpose::StopRecording => ("Stop recording?", "Listening goes on".into()),
        Purpose::Note => ("Note", "Saved in the capture as a packet comment".to_owned()),
    };
    let mut pane = area.cut_bottom(if area.height >= 10 { 4 } else { 2 });
    if pane.height > 2 {
        let rule = canvas.rule(&mut pane, "", theme::QUIET);
        canvas.pieces_right(canvas::inset(rule), &[piece(" Enter accepts, Esc cancels ", theme::QUIET)]);
    }
    let mut pane = canvas::inset(pane);
    let field = canvas.text(pane.cut_top(1), &format!("{title} "), theme::TITLE);

    // A long line slides left to keep the cursor in sight.
    let column = |characters: usize| canvas::width(&prompt.before(characters));
    let cursor = column(prompt.cursor);
    let hidden = (0..prompt.cursor).find(|&hidden| cursor - column(hidden) + 1 < field.width).unwrap_or(prompt.cursor);
    let place =
        |characters: usize| column(characters).saturating_sub(column(hidden)).min(field.width.saturating_sub(1));
    let (shown, mistake) = (prompt.text().chars().skip(hidden).collect::<String>(), prompt.mistake());
    let style = match (&prompt.purpose, &mistake) {
        (Purpose::Filter, None) => theme::GOOD,
        (_, Some(_)) => theme::ERROR,
        _ => theme::PLAIN,
    };
    canvas.text(field, &shown, style);

    match (mistake, message) {
        (Some(mistake), _) => {
            let mut before = pane.cut_top(1);
            let after = before.cut_right(field.width - place(mistake.column - 1));
            let (words, rest) = (format!(" {} ", mistake.message), canvas.text(after, "^", theme::ERROR));
            if canvas::width(&words) <= rest.width || rest.width >= before.width {
                canvas.text(rest, &words, theme::ERROR);
            } else {
                canvas.pieces_right(before, &[piece(words, theme::ERROR)]);
            }
            canvas.text(pane, &mistake.hint, theme::PLAIN);
        }
        (None, Some(Err(complaint))) => canvas.paragraph(&mut pane, complaint, theme::ERROR),
        (None, _) => canvas.paragraph(&mut pane, &advice, theme::QUIET),
    }
    (!field.is_empty()).then(|| Position::new(field.x + place(prompt.cursor), field.y))
}
