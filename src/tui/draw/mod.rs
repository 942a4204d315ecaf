//! Drawing, with one file for each pane. It changes nothing in the state but how far lists are scrolled.
//!
//! ```text
//! header     source, settings, recording; rates; the worst finding
//! tabs       the five views, and the count of rows
//! view       traffic, with detail, hex and guesses below; devices; values or plot; timeline; findings; idle
//! footer     the main keys, a message, or the prompt
//! ```

mod canvas;
mod detail;
mod devices;
mod findings;
mod footer;
mod header;
mod help;
mod hex;
mod idle;
mod plot;
mod prompt;
mod table;
mod tabs;
mod theme;
mod timeline;
mod traffic;
mod values;

use ratatui::Frame;
use ratatui::layout::Rect;

use super::capture::Capture;
use super::state::{App, Pane, Scene, Targets, View};
use super::words;
use crate::model::Station;
use canvas::{Canvas, Cut};
pub use theme::Palette;

pub fn screen(frame: &mut Frame, app: &mut App, capture: &Capture, palette: Palette) {
    let paused = app.paused.clone();
    let scene = &Scene::new(capture, paused.as_deref());
    let (whole, mut area) = (frame.area(), frame.area());
    let canvas = &mut Canvas(frame.buffer_mut());
    app.targets = Targets::default();

    let mut cursor = None;
    match &app.prompt {
        Some(typing) => cursor = prompt::draw(canvas, &mut area, typing, app.message.as_ref()),
        None if area.height >= 6 || app.message.is_some() => footer::draw(canvas, &mut area, app, scene),
        None => {}
    }
    header::draw(canvas, &mut area, app, scene);
    if whole.height >= 8 {
        tabs::draw(canvas, &mut area, app, scene);
    }
    match app.view {
        _ if idle::is_due(app, scene) => idle::draw(canvas, area, scene),
        View::Traffic => traffic_and_detail(canvas, area, app, scene),
        View::Devices => devices::draw(canvas, area, app, scene),
        View::Values if app.plot.is_some() => plot::draw(canvas, area, app, scene),
        View::Values => values::draw(canvas, area, app, scene),
        View::Timeline => timeline::draw(canvas, area, app, scene),
        View::Findings => findings::draw(canvas, area, app, scene),
    }
    if let Some(scrolled) = &mut app.help {
        help::draw(canvas, whole, scrolled);
    }
    palette.apply(canvas.0);
    if let Some(cursor) = cursor {
        frame.set_cursor_position(cursor);
    }
}

fn traffic_and_detail(canvas: &mut Canvas, mut area: Rect, app: &mut App, scene: &Scene) {
    let alone = app.enlarged || area.height < 12;
    let height = match app.pane {
        _ if app.traffic.current().is_none() => 0,
        Pane::List if alone => 0,
        Pane::Detail if alone => area.height,
        Pane::List => (area.height * 2 / 5 + 1).min(18),
        Pane::Detail => (area.height - 5).min(area.height / 3 + 10),
    };
    let below = area.cut_bottom(height);
    traffic::draw(canvas, area, app, scene);
    detail::draw(canvas, below, app, scene);
}

/// The width of a column of units and their names, which stays the same as a list scrolls.
fn unit_width(scene: &Scene) -> u16 {
    let labels = scene.summary.statistics.units().map(|(station, _)| words::station(station, scene.decoder));
    labels.map(|label| canvas::width(&label)).max().unwrap_or(0).clamp(4, 36)
}

/// What tells a unit from the others in `width` columns.
fn unit_label(station: Station, width: u16, scene: &Scene) -> String {
    let (whole, unit) = (words::station(station, scene.decoder), station.unit);
    match station.server {
        _ if canvas::width(&whole) <= width => whole,
        Some(server) => {
            let room = width.saturating_sub(canvas::width(&format!("{unit}@")));
            format!("{unit}@{}", canvas::tail(&words::host(server), room))
        }
        None if width < 8 => unit.to_string(),
        None => whole,
    }
}

/// Says in the place of a list why it is empty.
fn nothing(canvas: &mut Canvas, area: Rect, headline: &str, advice: &str) {
    let mut area = canvas::inset(canvas::inset(area));
    area.cut_top(u16::from(area.height > 4));
    canvas.paragraph(&mut area, headline, theme::STRONG);
    canvas.paragraph(&mut area, advice, theme::PLAIN);
}
