//! Any `[options]` table is taken, or refused with its line.

use crate::cli::site_options::check;
use crate::model::encoding::decode_text;

/// `data` is a site file.
pub fn site_options(data: &[u8]) {
    let text = decode_text(data);
    // The host in this option would be looked up.
    if text.to_lowercase().contains("metrics") || text.contains('\\') {
        return;
    }
    if let Err(error) = check(&text) {
        assert!(error.to_string().starts_with("site.toml"), "{error}");
    }
}
