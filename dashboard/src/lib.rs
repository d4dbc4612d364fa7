//! The HTTP API, websocket feed and page of a CycLedger testnet.
