//! `--baud` and `--format`.

use std::str::FromStr;

use crate::model::CharFormat;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Line")]
pub struct LineOptions {
    /// Bits a second, or auto [default: a recording's own; auto on a port]
    #[arg(long, short, value_name = "N|auto")]
    pub baud: Option<Baud>,

    /// Data bits, parity and stop bits, as in 8E1
    #[arg(long, value_name = "8E1")]
    pub format: Option<CharFormat>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Baud {
    Auto,
    Fixed(u32),
}

impl FromStr for Baud {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().parse() {
            Ok(baud @ 1..) => Ok(Self::Fixed(baud)),
            _ if text.trim().eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err("give a rate such as 9600, or auto"),
        }
    }
}

impl LineOptions {
    pub fn fixed_baud(&self) -> Option<u32> {
        match self.baud {
            Some(Baud::Fixed(baud)) => Some(baud),
            _ => None,
        }
    }
}
