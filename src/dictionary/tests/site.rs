use super::*;
use crate::model::Station;

#[test]
fn a_channel_is_renamed_with_all_its_values_and_no_others() {
    let mut bus = Bus::at_site("rsg45", "channels.'Universal 1' = { name = 'boiler', unit = '°C' }");
    assert_eq!(bus.read(200, &[0x80, 0x4130, 0]).shown(), ["boiler status = 128 (OK)", "boiler = 11 °C"]);
    assert_eq!(bus.read(800, &[0x80, 0x4130, 0]).shown()[1], "boiler total = 11");
    assert_eq!(bus.read(4018, &[0x4130, 0]).shown(), ["universal 10 = 11"]);
}

#[test]
fn a_sites_scale_is_for_the_integer_and_not_the_float() {
    let mut bus = Bus::at_site("lsi-elog", "channels.'measure 1' = { gain = 100, offset = 40, unit = '°C' }");
    assert_eq!(bus.read(1000, &[5149]).shown(), ["measure 1 = 11.49 °C"]);
    assert_eq!(bus.read(0, &[0, 0x4130]).shown(), ["measure 1 = 11 °C"]);
}

#[test]
fn a_later_choice_keeps_the_name_and_for_the_same_dictionary_the_settings() {
    let mut bus = Bus::at_site("lsi-elog", "name = 'mast'\nsettings.float_order = 'badc'");
    bus.decoder.assign(None, "ducati").unwrap();
    bus.decoder.assign(Some(1), "lsi-elog").unwrap();
    assert_eq!(bus.read(0, &[0x3041, 0]).shown(), ["measure 1 = 11"]);
    bus.decoder.assign(Some(1), "ducati").unwrap();
    assert_eq!(bus.read(1, &[0, 500]).shown(), ["frequency = 50 Hz"]);
    assert_eq!(bus.decoder.unit_name(Station::serial(1)), Some("mast"));
}

#[test]
fn the_most_exact_server_wins() {
    let site = "unit = [
        { address = 1, server = '10.0.0.2:503', name = 'port' },
        { address = 1, server = '10.0.0.2', name = 'host' },
        { address = 1, name = 'anywhere' },
    ]";
    let mut decoder = Decoder::default();
    decoder.assign_site_text(Path::new("site.toml"), site).unwrap();
    for (server, name) in [("10.0.0.2:503", "port"), ("10.0.0.2:502", "host"), ("10.0.0.3:503", "anywhere")] {
        assert_eq!(decoder.unit_name(Station { server: server.parse().ok(), unit: 1 }), Some(name));
    }
}

#[test]
fn mistakes_are_listed_with_their_lines() {
    let site = "[options]
anything = 1
[[unit]]
address = 1
device = 'winecap'
settings.mode = 1
channels.'outptu 1' = 'cellar'
channels.'output 2' = { kind = 'temprature' }
channels.'output 3' = { kind = 'co2', decimals = 1 }
channels.'output 4 age' = { scale = 2 }
[[unit]]
address = 1
device = 'ducatti'
";
    let expected = "site.toml:6: winecap has no setting `mode`
site.toml:7: winecap has no value named `outptu 1`; did you mean `output 1`?
site.toml:8: unknown kind `temprature`; did you mean `temperature`?
site.toml:9: give one of `kind`, `decimals`, `gain` and `scale`; `offset` goes with the last three
site.toml:10: the dictionary fixes the scale of `output 4 age`; only its name and unit can be given
site.toml:12: unit 1 is listed twice
site.toml:13: there is no dictionary or file `ducatti`; did you mean `ducati`?";
    assert_eq!(Decoder::default().assign_site_text(Path::new("site.toml"), site).unwrap_err().to_string(), expected);
}
