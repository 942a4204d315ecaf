//! What the standard calls its function and exception codes.

/// `None` for a code that the standard leaves to vendors or does not assign.
pub fn function_name(function: u8) -> Option<&'static str> {
    Some(match function {
        1 => "read coils",
        2 => "read discrete inputs",
        3 => "read holding registers",
        4 => "read input registers",
        5 => "write coil",
        6 => "write register",
        7 => "read exception status",
        8 => "diagnostics",
        11 => "get event counter",
        12 => "get event log",
        15 => "write coils",
        16 => "write registers",
        17 => "report server ID",
        20 => "read file record",
        21 => "write file record",
        22 => "mask write register",
        23 => "read/write registers",
        24 => "read FIFO queue",
        43 => "read device identification",
        _ => return None,
    })
}

pub fn exception_name(code: u8) -> Option<&'static str> {
    Some(match code {
        1 => "illegal function",
        2 => "illegal data address",
        3 => "illegal data value",
        4 => "device failure",
        5 => "acknowledge",
        6 => "device busy",
        7 => "negative acknowledge",
        8 => "memory parity error",
        10 => "gateway path unavailable",
        11 => "gateway target did not respond",
        _ => return None,
    })
}
