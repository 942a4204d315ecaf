//! The serial ports that the system knows, and the adapters behind them.

use std::path::Path;

use serialport::{SerialPortInfo, SerialPortType, UsbPortInfo};

/// USB adapters first, and `ttyUSB2` before `ttyUSB10`.
pub fn list() -> Vec<SerialPortInfo> {
    // The listing panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports = serialport::available_ports().unwrap_or_default();
    ports.sort_by_cached_key(|port| (usb(port).is_none(), port.port_name.len(), port.port_name.clone()));
    ports
}

/// The adapter's name, as its maker gives it.
pub fn describe(port: &SerialPortInfo) -> String {
    match &port.port_type {
        SerialPortType::UsbPort(usb) => {
            let names: Vec<&str> =
                [&usb.manufacturer, &usb.product].into_iter().flatten().map(|name| name.trim()).collect();
            let name = if names.is_empty() { "USB adapter".into() } else { names.join(" ") };
            let serial = usb.serial_number.as_ref().map(|number| format!(", serial number {number}"));
            format!("{name} (USB {:04x}:{:04x}{})", usb.vid, usb.pid, serial.unwrap_or_default())
        }
        SerialPortType::PciPort => "PCI port".into(),
        SerialPortType::BluetoothPort => "Bluetooth port".into(),
        SerialPortType::Unknown => "built-in port".into(),
    }
}

fn usb(port: &SerialPortInfo) -> Option<&UsbPortInfo> {
    if let SerialPortType::UsbPort(usb) = &port.port_type { Some(usb) } else { None }
}

/// What tells one port of one USB adapter from every other.
#[derive(Debug, PartialEq)]
pub struct Identity {
    model: (u16, u16),
    serial_number: String,
    interface: Option<u8>,
}

impl Identity {
    /// `None` without a serial number, or with one that another adapter here has too.
    pub fn of(device: &Path, ports: &[SerialPortInfo]) -> Option<Self> {
        let identity = Self::new(ports.iter().find(|port| Path::new(&port.port_name) == device)?)?;
        identity.find(ports).is_some().then_some(identity)
    }

    /// The name of the one port that has this identity.
    pub fn find<'a>(&self, ports: &'a [SerialPortInfo]) -> Option<&'a str> {
        // macOS lists each port twice, and this twin waits for a carrier.
        let candidates = ports.iter().filter(|port| !port.port_name.starts_with("/dev/tty."));
        let mut matching = candidates.filter(|port| Self::new(port).as_ref() == Some(self));
        matching.next().filter(|_| matching.next().is_none()).map(|port| port.port_name.as_str())
    }

    fn new(port: &SerialPortInfo) -> Option<Self> {
        let usb = usb(port)?;
        let serial_number = usb.serial_number.clone().filter(|number| !number.trim().is_empty())?;
        Some(Self { model: (usb.vid, usb.pid), serial_number, interface: usb.interface })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, serial_number: Option<&str>, interface: u8) -> SerialPortInfo {
        let usb = UsbPortInfo {
            vid: 0x403,
            pid: 0x6010,
            serial_number: serial_number.map(Into::into),
            manufacturer: Some("FTDI".into()),
            product: Some("Dual RS232".into()),
            interface: Some(interface),
        };
        SerialPortInfo { port_name: name.into(), port_type: SerialPortType::UsbPort(usb) }
    }

    #[test]
    fn an_adapter_is_followed_to_its_new_name_and_not_mistaken_for_another() {
        let before = [adapter("USB0", Some("A"), 0), adapter("USB1", Some("A"), 1)];
        let identity = Identity::of(Path::new("USB1"), &before).unwrap();
        let after = [adapter("USB1", Some("B"), 1), adapter("USB2", Some("A"), 0), adapter("USB3", Some("A"), 1)];
        assert_eq!(identity.find(&after), Some("USB3"));
        assert_eq!(identity.find(&after[..2]), None);
    }

    #[test]
    fn a_missing_or_shared_serial_number_identifies_nothing() {
        let ports = [adapter("USB0", Some("0001"), 0), adapter("USB1", Some("0001"), 0), adapter("USB2", None, 0)];
        assert!(ports.iter().all(|port| Identity::of(Path::new(&port.port_name), &ports).is_none()));
    }

    #[test]
    fn an_adapter_is_described_by_its_own_names() {
        assert_eq!(describe(&adapter("USB0", Some("A1"), 0)), "FTDI Dual RS232 (USB 0403:6010, serial number A1)");
    }
}
