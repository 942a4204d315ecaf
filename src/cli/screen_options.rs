//! `--history`, and running a session on the screen.

use anyhow::Result;

use crate::filter::Filter;
use crate::session::Session;
use crate::tui;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ScreenOptions {
    /// How much traffic the screen keeps in memory [default: 12 for a live source, 1024 for a file]
    #[arg(long, value_name = "MEGABYTES", value_parser = clap::value_parser!(u16).range(1..))]
    history: Option<u16>,
}

impl ScreenOptions {
    pub fn show(&self, session: Session, filter: Option<Filter>) -> Result<()> {
        let history = self.history.map(|megabytes| usize::from(megabytes).saturating_mul(1 << 20));
        tui::run(session, &tui::Options { filter, history })
    }
}
