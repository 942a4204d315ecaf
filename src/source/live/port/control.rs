//! The port control calls that no safe wrapper offers. All of the crate's `unsafe` is here.
#![expect(unsafe_code, reason = "ioctl and descriptor ownership")]

use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd};

use serialport::TTYPort;

pub use driver::{error_counts, swap_low_latency};

/// The crate's own `open` asks for write access; a port made this way has only what `descriptor` has.
pub fn into_port(descriptor: OwnedFd) -> TTYPort {
    // SAFETY: the descriptor is open, and its ownership passes to the port.
    unsafe { TTYPort::from_raw_fd(descriptor.into_raw_fd()) }
}

#[cfg(target_os = "linux")]
mod driver {
    use std::ffi::c_int;
    use std::fs::File;
    use std::os::fd::AsRawFd;

    const ASYNC_LOW_LATENCY: c_int = 0x2000;

    /// Room for `serial_struct` (72 bytes) or `serial_icounter_struct` (80), which both begin with plain ints.
    #[derive(Default)]
    #[repr(C, align(8))]
    struct Words([c_int; 32]);

    fn exchange(port: &File, request: libc::Ioctl, words: &mut Words) -> Option<()> {
        // SAFETY: each request made here reads or writes one structure that is smaller than `Words`.
        (unsafe { libc::ioctl(port.as_raw_fd(), request, &raw mut *words) } == 0).then_some(())
    }

    /// Sets low-latency mode and returns what it was, or `None` where the driver has none.
    pub fn swap_low_latency(port: &File, on: bool) -> Option<bool> {
        const FLAGS: usize = 4;
        let mut serial = Words::default();
        exchange(port, libc::TIOCGSERIAL, &mut serial)?;
        let was_on = serial.0[FLAGS] & ASYNC_LOW_LATENCY != 0;
        if was_on != on {
            serial.0[FLAGS] ^= ASYNC_LOW_LATENCY;
            exchange(port, libc::TIOCSSERIAL, &mut serial)?;
        }
        Some(was_on)
    }

    /// The driver's totals of framing errors, parity errors, overruns and breaks.
    pub fn error_counts(port: &File) -> Option<[u32; 4]> {
        let mut counts = Words::default();
        exchange(port, libc::TIOCGICOUNT, &mut counts)?;
        let [_, _, _, _, _, _, framing, overrun, parity, breaks, buffer_overrun, ..] = counts.0;
        Some([framing, parity, overrun.wrapping_add(buffer_overrun), breaks].map(c_int::cast_unsigned))
    }
}

#[cfg(not(target_os = "linux"))]
mod driver {
    use std::fs::File;

    pub fn swap_low_latency(_port: &File, _on: bool) -> Option<bool> {
        None
    }

    pub fn error_counts(_port: &File) -> Option<[u32; 4]> {
        None
    }
}
