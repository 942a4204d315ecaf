use crate::dictionary::check;

fn mistakes(text: &str) -> String {
    check("m.toml", text).unwrap_err().to_string()
}

#[test]
fn every_mistake_is_listed_with_its_line() {
    let text = "adressing = 'one-based'

[[register]]
address = 0
name = 'a'
type = 'u32'

[[register]]
address = 1
name = 'b'

[[register]]
address = 5
name = 'c {n}'
count = 50
type = 'flaot32'
scael = 2
";
    let expected = "m.toml:1: unknown key `adressing`; did you mean `addressing`?
m.toml:8: `b` (wire holding 1) overlaps `a` (wire holding 0-1) of line 3
m.toml:16: unknown type `flaot32`; did you mean `float32`?
m.toml:17: unknown key `scael`; did you mean `scale`?";
    assert_eq!(mistakes(text), expected);
}

#[test]
fn each_mistake_names_its_cause() {
    let cases = [
        ("scale = '0.1'", "`scale` must be a number, without quotes"),
        ("scale = 0,1", "write decimals with a point"),
        ("scale = nan", "`scale` must be a number"),
        ("unit = “V”", "use straight quotes"),
        ("length = 8", "`length` needs the type text"),
        ("type = 'text'", "`length` is missing"),
        ("table = 'coil'\ntype = 'f32'", "the type must be bool"),
        ("order = 'ABDD'", "unknown order `ABDD`"),
        ("range = [5, 1]", "[lowest, highest]"),
        ("invalid = 0x1FFFF", "that u16 can hold"),
        ("count = 65536", "runs outside"),
        ("count = 2\ntype = 'u32'\nstride = 1", "overlaps"),
        ("labels = { on = 1 }", "label `on`"),
        ("fields = [{ name = 'f', bit = 16 }]", "from 0 to 15"),
        ("fields = [{ name = 'f', bit = 12, count = 5 }]", "past bit 15"),
        ("formula = 'raw *'", "expected a number or a name at its end"),
        ("formula = 'raw = 1'", "at `= 1`"),
        ("formula = 'sqr(raw)'", "did you mean `sqrt`?"),
        ("remember = 'factor'\nformula = 'factr'", "did you mean `factor`?"),
        ("formula = \"raw == 'x'\"", "no choice of any setting"),
        ("kind = 'k'", "unknown kind `k`"),
        ("variants = [{ when = '1', type = 'u32' }]", "as many addresses"),
        ("NAME = 'y'", "given twice"),
    ];
    for (keys, cause) in cases {
        let found = mistakes(&format!("[[register]]\naddress = 1\nname = 'x'\n{keys}"));
        assert!(found.contains(cause), "{keys}: {found}");
    }
    assert!(mistakes("").contains("no [[register]]"));
    assert_eq!(mistakes("\nversion = 2\nnew = 1"), "m.toml:2: version 2 needs a newer bustap; this one reads 1");
    assert!(mistakes("addressing = 'one-based'\nregister = [{ address = 0, name = 'x' }]").contains("no address 0"));
}

#[test]
fn text_from_old_editors_and_web_pages_loads() {
    check("m.toml", "[[register]]\raddress\u{a0}= 1\rName = 'x'\rtype = 'FLOAT32'\r\x1a").unwrap();
}

#[test]
fn a_small_file_cannot_ask_for_unbounded_work() {
    let register = "[[register]]\naddress = 0\nname = 'x'\n";
    let flags = format!("{register}count = 65536\nfields = [{{ name = 'f', bit = 0, count = 16 }}]");
    assert!(mistakes(&flags).contains("100,000 values"));
    assert!(mistakes(&format!("{register}formula = '{}1'", "(".repeat(3000))).contains("32 levels"));
    let doubling: String = (1..60).map(|n| format!("d{n} = 'd{0} + d{0}'\n", n - 1)).collect();
    assert!(mistakes(&format!("[define]\nd0 = '1'\n{doubling}{register}")).contains("400 terms"));
    assert!(mistakes(&format!("{register}count = 3000\nremember = 'v{{n}}'")).contains("2048"));
}
