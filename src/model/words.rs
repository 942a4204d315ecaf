//! Counts and shares as every message spells them.

/// `1 reply`, `3 replies`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {}", plural(count, noun))
}

/// The form of a regular noun that goes with `count`.
pub fn plural(count: u64, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if count == 1 => noun.to_owned(),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ => format!("{noun}s"),
    }
}

/// `once`, `3 times`.
pub fn times(count: u64) -> String {
    if count == 1 { "once".to_owned() } else { format!("{count} times") }
}

/// A share from 0 to 1. One that is not zero never reads as zero.
pub fn percent(share: f64) -> String {
    match share * 100.0 {
        0.0 => "0%".into(),
        ..0.05 => "<0.1%".into(),
        percent @ ..9.95 => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nouns_agree_with_their_count() {
        let said = [(1, "reply"), (2, "reply"), (0, "data byte"), (3, "gateway")].map(|(n, noun)| counted(n, noun));
        assert_eq!(said, ["1 reply", "2 replies", "0 data bytes", "3 gateways"]);
    }

    #[test]
    fn a_small_share_is_not_rounded_to_nothing() {
        assert_eq!([0.0, 0.0001, 0.021, 1.0].map(percent), ["0%", "<0.1%", "2.1%", "100%"]);
    }
}
