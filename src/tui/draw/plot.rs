//! One value over time.

use ratatui::layout::Rect;
use ratatui::symbols::Marker;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType, Widget};

use super::canvas::{self, Canvas, Cut, piece};
use super::theme;
use crate::model::Timestamp;
use crate::tui::state::plot::Plot;
use crate::tui::state::{App, Scene};
use crate::tui::words;

const LABEL_WIDTH: u16 = 10;

pub fn draw(canvas: &mut Canvas, area: Rect, app: &App, scene: &Scene) {
    let Some(plot) = &app.plot else { return };
    let Some(series) = scene.summary.values.series.get(&plot.key) else { return };
    let mut area = canvas::inset(area);
    let (points, count) = points(plot, area.width * 2);
    let searched = plot.progress().map(|share| format!(", {:.0}% searched", share * 100.0)).unwrap_or_default();
    let count = piece(format!("  {}{searched}", words::counted(count, "reading")), theme::QUIET);
    let title = canvas.pieces_right(area.cut_top(1), &[count]);
    canvas.pieces(
        title,
        &[
            piece(&*series.latest.name, theme::TITLE),
            piece(format!(" of unit {}: ", words::station(plot.key.station, scene.decoder)), theme::PLAIN),
            piece(series.latest.to_string(), theme::STRONG),
        ],
    );
    let Some((start, end)) = plot.window() else {
        if plot.progress().is_none() {
            super::nothing(canvas, area, "There is nothing to plot.", "The history holds no number for this value.");
        }
        return;
    };

    let least = points.iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
    let greatest = points.iter().map(|point| point.1).fold(least, f64::max);
    let margin = if least == greatest { (least.abs() / 100.0).max(1.0) } else { 0.0 };
    let (low, high) = (least - margin, greatest + margin);
    let mut times = area.cut_bottom(1);
    let mut axis = area.cut_bottom(1);
    // With an odd number of lines, one of them is the middle.
    area.cut_top(1 - area.height % 2);
    let mut labels = area.cut_left(LABEL_WIDTH + 1);
    if area.is_empty() || !(high - low).is_finite() {
        return;
    }
    canvas.fill(labels.cut_right(1), "│", theme::QUIET);
    let last = labels.height - 1;
    for line in [0, last / 2, last] {
        let number = if line == last / 2 && last > 1 { low.midpoint(high) } else { [high, low][usize::from(line > 0)] };
        let label = piece(words::number(number, usize::from(LABEL_WIDTH) - 1) + " ", theme::PLAIN);
        canvas.pieces_right(Rect { y: labels.y + line, height: 1, ..labels }, &[label]);
    }
    axis.cut_left(LABEL_WIDTH);
    canvas.fill(axis, "─", theme::QUIET);
    canvas.text(axis, "└", theme::QUIET);
    times.cut_left(LABEL_WIDTH);
    let (first, last) = (Timestamp::from_nanos(start), Timestamp::from_nanos(end));
    let (left, middle, right) = match series.time {
        Some(_) => (app.zone.clock(first), words::duration(last.since(first)), app.zone.clock(last)),
        None => (format!("#{start}"), "by frame".into(), format!("#{end}")),
    };
    let rest = canvas.pieces_right(times, &[piece(right, theme::PLAIN)]);
    let rest = canvas.text(rest, &left, theme::PLAIN);
    canvas.text(rest, &format!("{middle:^0$}", rest.width.into()), theme::QUIET);

    let line =
        Dataset::default().marker(Marker::Braille).graph_type(GraphType::Line).style(theme::ACCENT).data(&points);
    let chart = Chart::new(vec![line]).x_axis(Axis::default().bounds([0.0, 1.0]));
    chart.y_axis(Axis::default().bounds([low, high])).render(area, canvas.0);
}

/// The readings in sight, with x from 0 to 1, and how many there are. Of those that share one of
/// `slots` places, the first, the extremes and the last are kept, so that no spike is lost.
fn points(plot: &Plot, slots: u16) -> (Vec<(f64, f64)>, u64) {
    let (start, end) = plot.window().unwrap_or_default();
    let scale = f64::from(slots) / end.saturating_sub(start).max(1) as f64;
    let (mut kept, mut count) = (vec![None::<[f64; 4]>; usize::from(slots) + 1], 0);
    plot.in_sight().for_each(|sample| {
        let slot = ((sample.at.saturating_sub(start) as f64 * scale) as usize).min(slots.into());
        let [_, least, greatest, last] = kept[slot].get_or_insert([sample.number; 4]);
        (*least, *greatest, *last) = (least.min(sample.number), greatest.max(sample.number), sample.number);
        count += 1;
    });
    let slots = f64::from(slots.max(1));
    let filled = kept.into_iter().enumerate().filter_map(|(slot, numbers)| Some((slot as f64 / slots, numbers?)));
    (filled.flat_map(|(x, numbers)| numbers.map(|number| (x, number))).collect(), count)
}
