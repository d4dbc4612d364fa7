//! The dashboard over real sockets, on a made-up log.

mod access;
mod feed;
mod routes;
mod support;
