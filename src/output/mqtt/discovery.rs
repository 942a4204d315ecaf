//! Home Assistant's MQTT discovery: one retained description for each named value.

use serde_json::json;

use super::outbox::Message;
use super::topics::{Topics, slug};
use crate::model::{Reading, Station, Value};

/// Engineering unit, device class and state class. Only a total with a class can feed the energy dashboard.
const CLASSES: [(&[&str], &str, &str); 8] = [
    (&["V", "mV", "kV"], "voltage", "measurement"),
    (&["A", "mA"], "current", "measurement"),
    (&["W", "kW", "MW"], "power", "measurement"),
    (&["VA"], "apparent_power", "measurement"),
    (&["var"], "reactive_power", "measurement"),
    (&["Wh", "kWh", "MWh"], "energy", "total"),
    (&["Hz"], "frequency", "measurement"),
    (&["°C", "°F"], "temperature", "measurement"),
];

/// `None` while the reading is invalid, which does not show what kind of value it is.
pub fn describe(topics: &Topics, station: Station, device: Option<&str>, value: &Value) -> Option<Message> {
    let node = slug(&format!("{}/{station}", topics.prefix));
    let object = slug(&value.name);
    let mut config = json!({
        "name": value.name.replace('_', " "),
        "unique_id": format!("bustap_{node}_{object}"),
        "state_topic": topics.value(station, &value.name),
        "availability_topic": topics.status(),
        "value_template": "{{ value_json.value }}",
        "device": {"identifiers": [format!("bustap_{node}")], "name": format!("{} {station}", device.unwrap_or("Unit"))},
    });
    let mut component = "sensor";
    match (&value.reading, &value.label) {
        (Reading::Invalid, _) => return None,
        (Reading::Bool(_), _) => {
            component = "binary_sensor";
            config["value_template"] = "{{ {true: 'ON', false: 'OFF'}.get(value_json.value) }}".into();
        }
        (_, Some(_)) => config["value_template"] = "{{ value_json.label | default(value_json.value) }}".into(),
        (Reading::Integer(_) | Reading::Number(_), None) => {
            config["state_class"] = "measurement".into();
            if let Some(unit) = value.unit.as_deref() {
                config["unit_of_measurement"] = unit.into();
                if let Some((_, device_class, state_class)) = CLASSES.iter().find(|(units, ..)| units.contains(&unit)) {
                    (config["device_class"], config["state_class"]) = (json!(device_class), json!(state_class));
                }
            }
        }
        _ => {}
    }
    let topic = format!("homeassistant/{component}/{node}/{object}/config");
    Some(Message { topic, payload: config.to_string(), retain: true })
}
