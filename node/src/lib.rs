//! One CycLedger node: transport, control link, disk and Byzantine behaviours.
