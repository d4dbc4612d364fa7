//! The dashboard over real sockets, on a made-up log.

mod access;
mod conventions;
mod feed;
mod routes;
mod support;
