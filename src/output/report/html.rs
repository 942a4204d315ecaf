//! The report as one page that needs no other file, and runs no script.

use super::timeline::{Mark, Timeline};
use super::{COLUMNS, Report, TEXT_COLUMNS, charts};
use crate::analysis::wording;
use crate::model::{Finding, Severity, printable};

const STYLE: &str = include_str!("page.css");
/// Even if some text were not escaped, the browser would neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub fn render(report: &Report<'_>, timeline: &Timeline) -> String {
    let source = escape(&report.source);
    let gravest = report.diagnosis.findings.iter().map(|finding| finding.severity).max();
    let state = gravest.filter(|severity| *severity > Severity::Info).map_or("healthy", Severity::name);
    let articles = |notes: bool| {
        let groups = report.groups().filter(|group| (group[0].severity == Severity::Info) == notes);
        Some(groups.map(|group| article(group, report)).collect::<String>()).filter(|html| !html.is_empty())
    };
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>Modbus line report: {source}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <h1>Modbus line report</h1>\n<p class=\"quiet\">{source} · {facts}</p>\n\
         <p class=\"verdict {state}\">{verdict}</p>\n{findings}{units}{timeline}{latencies}{notes}\
         <footer class=\"quiet\">Made by bustap {version}, a passive Modbus analyzer.</footer>\n\
         </body>\n</html>\n",
        facts = report.facts().join(" · "),
        verdict = report.verdict(),
        findings = section("Faults", "The root cause comes first.", articles(false)),
        notes = section("Notes", "These are no faults, but may be worth knowing.", articles(true)),
        units = section(
            "Units",
            "Latency is the median time to answer, and Every the usual time between repeats of a poll.",
            table(report)
        ),
        timeline = section("Timeline", &timeline_caption(timeline), charts::timeline(timeline)),
        latencies = section(
            "Latency",
            "How many replies began how long after the end of their request.",
            charts::latencies(report.statistics)
        ),
        version = env!("CARGO_PKG_VERSION"),
    )
}

/// Makes any text safe between tags and in a quoted attribute.
pub fn escape(text: &str) -> String {
    const ENTITIES: [(char, &str); 5] =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    ENTITIES.into_iter().fold(printable(text).into_owned(), |text, (mark, entity)| text.replace(mark, entity))
}

fn section(title: &str, caption: &str, content: Option<String>) -> String {
    let whole = |content| {
        format!(
            "<section>\n<h2>{title}</h2>\n<p class=\"quiet\">{caption}</p>\n<div \
             class=\"wide\">\n{content}</div>\n</section>\n"
        )
    };
    content.map(whole).unwrap_or_default()
}

/// `findings` share their code, severity and advice.
fn article(findings: &[Finding], report: &Report<'_>) -> String {
    let Finding { code, severity, advice, .. } = &findings[0];
    let mut html =
        format!("<article class=\"{0}\">\n<p class=\"kind\"><b>{0}</b> {1}</p>\n", severity.name(), escape(code));
    html.extend(findings.iter().map(|finding| format!("<h3>{}</h3>\n", escape(&finding.message))));
    if !advice.is_empty() {
        html += &format!("<p><b>What to do.</b> {}</p>\n", escape(advice));
    }
    let symptoms = findings.iter().flat_map(|finding| &finding.symptoms);
    let items: String = symptoms.map(|symptom| format!("<li>{}</li>\n", escape(&symptom.message))).collect();
    if !items.is_empty() {
        html += &format!("<p><b>This also explains:</b></p>\n<ul>\n{items}</ul>\n");
    }
    let open = if *severity > Severity::Info && findings.len() == 1 { " open" } else { "" };
    let evidence: String = findings.iter().map(|finding| evidence(finding, report)).collect();
    html + &format!("<details{open}>\n<summary>Evidence</summary>\n{evidence}</details>\n</article>\n")
}

fn evidence(finding: &Finding, report: &Report<'_>) -> String {
    let unit = finding.station.map(|station| format!("unit {station}"));
    let counts = finding.counts.iter().map(|(name, count)| format!("{} {count}", name.replace('_', " ")));
    let mut html =
        format!("<p class=\"quiet\">{}</p>\n", unit.into_iter().chain(counts).collect::<Vec<_>>().join(" · "));
    html += "<table class=\"records\">\n";
    for exhibit in report.diagnosis.exhibits(finding) {
        let time = exhibit.time.map(|time| time.to_wall().format("%H:%M:%S%.3f").to_string()).unwrap_or_default();
        html += &format!("<tr><td>{}<td>{time}<td>{}<td>{}\n", exhibit.n, exhibit.kind, exhibit.hex());
    }
    html + "</table>\n"
}

fn table(report: &Report<'_>) -> Option<String> {
    let row = |tag: &str, cells: [String; COLUMNS.len()]| {
        let cell = |(column, cell): (usize, &String)| {
            let class = if column < TEXT_COLUMNS { "" } else { " class=\"figure\"" };
            format!("<{tag}{class}>{}", escape(cell))
        };
        format!("<tr>{}\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let rows: String = report.rows().map(|cells| row("td", cells)).collect();
    (!rows.is_empty())
        .then(|| format!("<table class=\"units\">\n{}{rows}</table>\n", row("th", COLUMNS.map(String::from))))
}

fn timeline_caption(timeline: &Timeline) -> String {
    let axis = match timeline.origin() {
        Some(origin) => format!("by time since {}", wording::moment(origin)),
        None => "by record number, since the capture has no clock".to_owned(),
    };
    let keys: String = Mark::ALL.map(|mark| format!(" <span class=\"key {0}\">{0}</span>", mark.name())).concat();
    format!("How the polls ended, {axis}{}:{keys}", if timeline.is_cut { ", for the first units heard" } else { "" })
}
