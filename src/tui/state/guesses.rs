//! What registers would mean as each type and byte order, for when no dictionary says.

use chrono::DateTime;

/// Named as in a dictionary, each with whether it reverses the words, and the bytes in each word.
const ORDERS: [(&str, bool, bool); 4] =
    [("ABCD", false, false), ("CDAB", true, false), ("BADC", false, true), ("DCBA", true, true)];
/// The years 2010 to 2040, in seconds.
const RECENT_TIMES: std::ops::Range<u64> = 1_262_304_000..2_208_988_800;
/// What a meter could have counted up to.
const LARGEST_COUNT: u64 = 1 << 48;
const SHORTEST_TEXT: usize = 4;

/// The readings of `data` that are worth a look, as `type and order` and `reading`, likeliest first.
pub fn guesses(data: &[u8]) -> Vec<(String, String)> {
    let Some(&[high, low]) = data.first_chunk() else { return Vec::new() };
    let word = u16::from_be_bytes([high, low]);
    let mut guesses = vec![("u16".into(), format!("{word}  0x{word:04x}"))];
    if word.cast_signed() < 0 {
        guesses.push(("i16".into(), word.cast_signed().to_string()));
    }
    let mut each_order = |size: usize, read: &dyn Fn(u64) -> Option<(&'static str, String)>| {
        let mut seen = Vec::new();
        for (order, number) in arrangements(data, size) {
            if let Some((kind, reading)) = read(number).filter(|_| !seen.contains(&number)) {
                guesses.push((format!("{kind} {order}"), reading));
            }
            seen.push(number);
        }
    };
    each_order(4, &|bits| Some(f32::from_bits(bits as u32)).filter(|&x| is_ordinary(x.into())).map(float("f32")));
    each_order(4, &|bits| Some(integer(["u32", "i32"], bits, (bits as i32).into())));
    each_order(8, &|bits| Some(f64::from_bits(bits)).filter(|&x| is_ordinary(x)).map(float("f64")));
    each_order(8, &|bits| {
        (bits.cast_signed().unsigned_abs() < LARGEST_COUNT).then(|| integer(["u64", "i64"], bits, bits.cast_signed()))
    });
    each_order(4, &|bits| {
        let time = DateTime::from_timestamp(bits.cast_signed(), 0).filter(|_| RECENT_TIMES.contains(&bits))?;
        Some(("time", time.format("%Y-%m-%d %H:%M:%SZ").to_string()))
    });
    let text: String =
        data.iter().take_while(|byte| (b' '..=b'~').contains(*byte)).map(|&byte| char::from(byte)).collect();
    if text.len() >= SHORTEST_TEXT {
        guesses.insert(1, ("text".into(), format!("\"{text}\"")));
    }
    guesses.push(("bits".into(), format!("{high:08b} {low:08b}")));
    guesses
}

/// The first `size` bytes as a number, in each order.
fn arrangements(data: &[u8], size: usize) -> impl Iterator<Item = (&'static str, u64)> {
    ORDERS.into_iter().filter(move |_| data.len() >= size).map(move |(name, words_reversed, bytes_swapped)| {
        let number = (0..size).fold(0, |number, place| {
            let word = if words_reversed { size / 2 - 1 - place / 2 } else { place / 2 };
            number << 8 | u64::from(data[2 * word + ((place % 2) ^ usize::from(bytes_swapped))])
        });
        (name, number)
    })
}

/// Other data read as a float is nearly always huge or tiny.
fn is_ordinary(number: f64) -> bool {
    (1e-4..1e10).contains(&number.abs())
}

fn float<T: ToString>(kind: &'static str) -> impl Fn(T) -> (&'static str, String) {
    move |number| (kind, number.to_string())
}

fn integer([unsigned_kind, signed_kind]: [&'static str; 2], unsigned: u64, signed: i64) -> (&'static str, String) {
    match signed {
        0.. => (unsigned_kind, unsigned.to_string()),
        _ if unsigned > u32::MAX.into() => (signed_kind, signed.to_string()),
        _ => (unsigned_kind, format!("{unsigned}  {signed_kind} {signed}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has(data: &[u8], kind: &str, reading: &str) -> bool {
        guesses(data).contains(&(kind.into(), reading.into()))
    }

    #[test]
    fn each_order_finds_its_float_and_hides_the_absurd_ones() {
        let [a, b, c, d] = 230.5f32.to_be_bytes();
        for (order, data) in
            [("ABCD", [a, b, c, d]), ("CDAB", [c, d, a, b]), ("BADC", [b, a, d, c]), ("DCBA", [d, c, b, a])]
        {
            let floats: Vec<_> = guesses(&data).into_iter().filter(|(kind, _)| kind.starts_with("f32")).collect();
            assert_eq!(floats, [(format!("f32 {order}"), "230.5".into())]);
        }
    }

    #[test]
    fn integers_times_and_text() {
        assert!(has(&[0xFA, 0x10], "i16", "-1520"));
        assert!(has(&[0xFA, 0x10, 0xFF, 0xFF], "u32 CDAB", "4294965776  i32 -1520"));
        assert!(has(&(-5i64).to_le_bytes(), "i64 DCBA", "-5"));
        assert!(has(&1234.5f64.to_be_bytes(), "f64 ABCD", "1234.5"));
        assert!(has(&1_750_000_000u32.to_be_bytes(), "time ABCD", "2025-06-15 15:06:40Z"));
        assert!(has(b"SDM630\x1b[", "text", "\"SDM630\""));
        assert_eq!(guesses(&[0, 1]).len(), 2);
    }
}
