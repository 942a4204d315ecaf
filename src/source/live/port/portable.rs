//! A port where there is no termios: Windows. Its driver marks no damaged bytes.

use std::io::{self, Read};
use std::path::Path;

use anyhow::{Result, anyhow};
use serialport::{ClearBuffer, DataBits, SerialPort, StopBits};

use crate::model::{LineSettings, Parity};
use crate::source::live::tap::{Heard, PATIENCE, READ_SIZE, Tap, is_quiet};

pub fn is_port(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_uppercase();
    name.trim_start_matches(r"\\.\").strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok())
}

pub fn open(path: &Path, settings: LineSettings) -> Result<Box<dyn Tap>> {
    let name = path.to_string_lossy();
    let port = serialport::new(&*name, settings.baud).timeout(PATIENCE).dtr_on_open(false).open().map_err(|error| {
        anyhow!("cannot open {name}: {error}; close any program that uses it, and run `bustap ports` for its name")
    })?;
    let mut tap = OpenPort(port);
    tap.retune(settings)?;
    tap.0.clear(ClearBuffer::Input)?;
    Ok(Box::new(tap))
}

struct OpenPort(Box<dyn SerialPort>);

impl Tap for OpenPort {
    fn listen(&mut self, heard: &mut Heard) -> io::Result<()> {
        let mut buffer = [0; READ_SIZE];
        match self.0.read(&mut buffer) {
            Ok(length) => heard.bytes.extend_from_slice(&buffer[..length]),
            Err(error) if is_quiet(&error) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn retune(&mut self, LineSettings { baud, format }: LineSettings) -> io::Result<()> {
        self.0.set_baud_rate(baud)?;
        self.0.set_data_bits(DataBits::try_from(format.data_bits).unwrap_or(DataBits::Eight))?;
        self.0.set_stop_bits(StopBits::try_from(format.stop_bits).unwrap_or(StopBits::One))?;
        self.0.set_parity(match format.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        })?;
        // RTS or DTR may enable the adapter's transmitter. Not every port has them.
        let _ = self.0.write_request_to_send(false);
        let _ = self.0.write_data_terminal_ready(false);
        Ok(())
    }
}
