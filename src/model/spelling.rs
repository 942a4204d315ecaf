//! What a mistyped word was meant to be.

const MOST_COMPARED: usize = 4096;

/// The candidate that `word` is a key or two away from. Strict, since it may decide that a word is a mistake at all.
pub fn nearest<'c>(word: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let word = word.to_lowercase();
    let allowed = match word.chars().count() {
        0..=2 | 65.. => return None,
        3..=6 => 1,
        _ => 2,
    };
    candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, candidate)| distance <= allowed && candidate.len() > 2)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// "; did you mean `x`?" for the closest of `known`, or else the choices if they are few.
/// Lenient, since the word is already known to be wrong.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let known: Vec<&str> = known.into_iter().take(MOST_COMPARED).collect();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name));
    match scored.rev().max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score > 0.8 => format!("; did you mean `{name}`?"),
        Some(_) if known.len() <= 24 => format!("; choose from {}", known.join(", ")),
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KNOWN: [&str; 2] = ["timeout", "addressing"];

    #[test]
    fn half_a_word_is_worth_a_suggestion_but_is_no_slip() {
        assert_eq!(["Tiemout", "addr"].map(|word| nearest(word, KNOWN)), [Some("timeout"), None]);
        assert_eq!(suggestion("addr", KNOWN), "; did you mean `addressing`?");
        assert_eq!(suggestion("x", KNOWN), "; choose from timeout, addressing");
    }
}
