//! The topics under one prefix.

use std::fmt::Write;

use crate::model::Station;

/// Of a name's bytes, as many as go in a topic. The message has the whole name.
const LONGEST_LEVEL: usize = 200;

pub struct Topics {
    pub prefix: String,
}

impl Topics {
    pub fn status(&self) -> String {
        format!("{}/status", self.prefix)
    }

    pub fn findings(&self) -> String {
        format!("{}/findings", self.prefix)
    }

    pub fn dropped(&self) -> String {
        format!("{}/dropped", self.prefix)
    }

    pub fn value(&self, station: Station, name: &str) -> String {
        format!("{}/values/{}/{}", self.prefix, slug(&station.to_string()), slug(name))
    }

    pub fn raw(&self, station: Station) -> String {
        format!("{}/raw/{}", self.prefix, slug(&station.to_string()))
    }
}

/// One level of a topic, with no wildcard or separator. A space becomes `-`, and any other mark `--` and its hex.
pub fn slug(name: &str) -> String {
    name.bytes().take(LONGEST_LEVEL).fold(String::new(), |mut slug, byte| {
        if byte.is_ascii_alphanumeric() || byte == b'_' {
            slug.push(byte.into());
        } else if byte == b' ' {
            slug.push('-');
        } else {
            let _ = write!(slug, "--{byte:02x}");
        }
        slug
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_level() {
        let topics = Topics { prefix: "plant".into() };
        assert_eq!(topics.value(Station::serial(3), "active_power L1"), "plant/values/3/active_power-L1");
        assert_eq!(topics.value(Station::serial(3), "a/+#-\0"), "plant/values/3/a--2f--2b--23--2d--00");
    }
}
