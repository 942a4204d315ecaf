use super::*;

/// One line for each register, with its keys in alphabetical order, after the addressing.
fn outline(toml: &str) -> Vec<String> {
    let parsed: toml::Table = toml.parse().unwrap();
    let line = |register: &toml::Value| {
        let mut keys: Vec<String> =
            register.as_table().unwrap().iter().map(|(key, value)| format!("{key}={value}")).collect();
        keys.sort();
        keys.join(" ").replace('"', "")
    };
    let registers = parsed["register"].as_array().unwrap().iter().map(line);
    [parsed["addressing"].as_str().unwrap().to_owned()].into_iter().chain(registers).collect()
}

fn read_with(table: impl AsRef<[u8]>, options: &Options) -> Vec<String> {
    outline(&import("t.csv", table.as_ref(), options).unwrap().toml)
}

fn read(table: impl AsRef<[u8]>) -> Vec<String> {
    read_with(table, &Options::default())
}

fn refusal(table: impl AsRef<[u8]>) -> String {
    import("t.csv", table.as_ref(), &Options::default()).unwrap_err().to_string()
}

fn choosing(columns: &[&str]) -> Options {
    Options { columns: columns.iter().map(|choice| choice.parse().unwrap()).collect(), ..Options::default() }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = "Address,Name,Type,Unit,Scale\n40001,Température,INT16,°C,0.1\n40002,Power,Float32,W,1\n";
    let expected = [
        "modicon",
        "address=40001 name=Température scale=0.1 type=i16 unit=°C",
        "address=40002 name=Power type=f32 unit=W",
    ];
    let european = clean.replace(',', ";").replace("0.1", "0,1");
    let utf16 =
        |text: &str| -> Vec<u8> { format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect() };
    let saved: [Vec<u8>; 10] = [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        utf16(&clean.replace(',', "\t")),
        encoding_rs::WINDOWS_1252.encode(&european).0.into(),
        format!("sep=;\nRegister map, version 2;;;;\n;;;;\n\n{}", european.replace("\n4", "\n;;;;\n4")).into(),
        clean.replace("Address,Name,Type,Unit,Scale", " REGISTER , parameter name,DataType,UNITS,Scale factor").into(),
        clean.replace("0.1", "\"0,1\"").replace("40001", "\"40,001\"").replace("40002", "40002.0").into(),
        european.replace("Address;Name;Type;Unit;Scale", "Indirizzo;Descrizione;Formato;Unità;Fattore").into(),
        format!("{}Address,Name,Type,Unit,Scale\nPage 2\n", clean.replace("4000", "4x000")).into(),
    ];
    for table in saved {
        assert_eq!(read(&table), expected, "{}", String::from_utf8_lossy(&table));
    }
}

#[test]
fn addresses_read_in_each_style() {
    let addresses = |heading: &str, cells: [&str; 2]| {
        let lines = read(format!("{heading},Name\n{},a\n{},b\n", cells[0], cells[1]));
        lines.iter().map(|line| line.split(' ').next().unwrap().replace("address=", "")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(addresses("Address", ["0x10", "0x1A"]), "zero-based 16 26");
    assert_eq!(addresses("Address", ["0010h", "001AH"]), "zero-based 16 26");
    assert_eq!(addresses("Address", ["0010", "001A"]), "zero-based 16 26");
    assert_eq!(addresses("Address (hex)", ["10", "20"]), "zero-based 16 32");
    assert_eq!(addresses("Address", ["0008", "0010"]), "zero-based 8 10");
    assert_eq!(addresses("Address", ["300001", "420001"]), "modicon 30001 420001");
    assert_eq!(addresses("Address", ["40001", "50001"]), "zero-based 40001 50001");
    assert_eq!(addresses("Register,Offset", ["40011,10", "40012,11"]), "modicon 40011 40012");
    assert_eq!(addresses("Register,Address", ["11,10", "12,11"]), "zero-based 10 11");
    assert_eq!(addresses("Register,Address", ["40001,40000", "40002,40001"]), "zero-based 40000 40001");
    assert_eq!(addresses("Dec,Hex", ["40001,9C41", "40002,9C42"]), "zero-based 40001 40002");
}

#[test]
fn what_could_be_read_two_ways_is_refused_with_the_option_that_settles_it() {
    let cases = [
        ("Address,Name\n0010,a\n0020,b", "t.csv:2: address 0010 may be hexadecimal or decimal: give --radix"),
        ("Address,Name\n40001,a\n\n\n7,b", "t.csv:5: 40001 looks like a number in the 4xxxx style, but 7 does not"),
        ("Address,Name\n40000,a\n40001,b", "but 40000 does not: give --addressing"),
        ("Address;Name;Scale\n1;a;1,000", "t.csv:2: scale \"1,000\" may be 1000 or 1: give --decimal"),
        ("Address,Name,Gain\n1,a,10", "or --column divisor=\"Gain\""),
        ("Address,Name,Type,Order\n1,a,float,little endian", "does not settle the order of the bytes"),
        ("Address,Register,Name\n1,7,a\n2,19,b", "give different addresses"),
        ("Address,Name,Size\n1,a,2\n10,b,4", "\"Size\" may count registers or bytes"),
        ("Address,Name,Scale,Unit\n1,a,2,5,V", "t.csv:2: 5 cells stand under 4 headings"),
        ("Address,Name,Scale,Unit\n1,a,2,5,\n2,b,1,V", "t.csv:2: 5 cells stand under 4 headings"),
        ("Address,Name,Unit\n1,\"a,V\n2,b,V\n", "t.csv:2: a quote opens here"),
        ("Address,Name,Type\n1,a,float\n2,b,uint16", "t.csv:3: \"b\" overlaps the register on line 2"),
        ("Address,Name,Type\n1,a,int24\n7O,b,int16", "t.csv:2: \"int24\" is not a type"),
        ("Address,Name,Type\n65535,a,float", "runs past the last address"),
        ("1,a\n2,b", "--column address=A"),
        ("PK\x03\x04", "is a workbook"),
        (" \n", "is empty"),
        ("Address,Name\n", "has a header but no row"),
    ];
    for (table, cause) in cases {
        assert!(refusal(table).contains(cause), "{table:?}: {}", refusal(table));
    }
}

#[test]
fn options_settle_what_the_file_does_not() {
    let options = Options {
        addressing: Some(Addressing::OneBased),
        radix: Some(Radix::Hex),
        decimal: Some(DecimalMark::Point),
        table: Some(Table::Input),
        order: Some(Order::Cdab),
        encoding: Some(encoding_rs::WINDOWS_1251),
        ..choosing(&["divisor=gain"])
    };
    let table = encoding_rs::WINDOWS_1251.encode("Address;Name;Type;Gain\n0010;Ток;U32;1,000").0;
    assert_eq!(
        read_with(table, &options),
        ["one-based", "address=16 name=Ток order=CDAB scale=0.001 table=input type=u32"]
    );
    assert_eq!(
        read_with("x;5\ny;6", &choosing(&["address=B", "name=1"]))[1..],
        ["address=5 name=x type=u16", "address=6 name=y type=u16"]
    );
}

#[test]
fn a_scale_that_could_divide_or_be_an_exponent_is_refused_or_noted() {
    let table = |heading: &str, [a, b]: [&str; 2]| format!("Address,Name,{heading}\n1,a,{a}\n2,b,{b}\n");
    for (heading, cells) in [("Scalefactor", ["10", "1"]), ("Scale factor", ["-1", "1"]), ("Multiplier", ["0", "3"])] {
        assert!(refusal(table(heading, cells)).contains(&format!("--column exponent=\"{heading}\"")), "{heading}");
    }
    for (choice, cells, scales) in [
        ("scale=C", ["10", "-1"], ["10", "-1"]),
        ("divisor=C", ["10", "100"], ["0.1", "0.01"]),
        ("exponent=C", ["-2", "1"], ["0.01", "10"]),
    ] {
        let lines = read_with(table("Scale", cells), &choosing(&[choice]));
        assert!(lines[1..].iter().zip(scales).all(|(line, it)| line.contains(&format!("scale={it} "))), "{lines:?}");
    }
    for (heading, cells, is_noted) in [
        ("Scale", ["10", "0.1"], true),
        ("Scale", ["x10", "1"], false),
        ("Multiplier", ["10", "1"], false),
        ("Scale exponent", ["1", "0"], false),
    ] {
        let toml = import("t.csv", table(heading, cells).as_bytes(), &Options::default()).unwrap().toml;
        assert!(toml.contains("scale = 10\n") && toml.contains("is taken to multiply") == is_noted, "{toml}");
    }
}

#[test]
fn bad_rows_are_left_out_only_when_asked_and_are_then_listed() {
    let table = b"Address,Name,Type\n0,a,u16\n1,b,int24\n2,Reserved,u16\n";
    assert!(refusal(table).ends_with("add --skip-bad-rows to import the others"));
    let imported = import("t.csv", table, &Options { skip_bad_rows: true, ..Options::default() }).unwrap();
    assert_eq!(imported.registers, 1);
    assert!(imported.toml.contains("# line 3 is left out: \"int24\"") && imported.toml.contains("as reserved: line 4"));
}

#[test]
fn sections_lengths_labels_bits_and_ranges_carry_over() {
    let table = "\
Address;Bit;Name;Type;Size;Unit;R/W;Range;Comment
Input registers
0;;Serial;ASCII;8;;R;;
4;;Current;uint16;6;0,01 A;R;0..600;per phase
Holding registers
0;;Mode;uint16;2;;R/W;0-2;0 = off, 1 = on, 2 = auto
1;0;Overload;bool;;;R;;
1;4-6;Step;;;;R;;
2;;Alarms;uint16;2;;R;;
;3;Door;;;;;;
2;;Mode;uint16;2;;W;;
Coils
0;;Pump;bit;;;R/W;;
";
    assert_eq!(
        read(table)[1..],
        [
            "address=0 length=8 name=Serial table=input type=text",
            "about=per phase; range 0..600 address=4 count=3 name=Current {n} scale=0.01 table=input type=u16 unit=A",
            "about=0 = off, 1 = on, 2 = auto access=read-write address=0 labels={ 0 = off, 1 = on, 2 = auto } name=Mode range=[0, 2] type=u16",
            "access=read address=1 fields=[{ bit = 0, name = Overload }, { bits = [4, 6], name = Step }] fields_only=true name=holding 1 type=u16",
            "access=read address=2 fields=[{ bit = 3, name = Door }] name=Alarms type=u16",
            "access=write address=2 name=Mode (holding 2) type=u16",
            "access=read-write address=0 name=Pump table=coil type=bool",
        ]
    );
}
