//! The rules of CycLedger as a state machine without I/O.
