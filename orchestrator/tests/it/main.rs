//! Tests of whole testnets and of the binary, as one target because each target costs a link.

mod chain;
mod cli;
mod commands;
mod expectations;
mod extensions;
mod faults;
mod live;
mod records;
mod stories;
mod support;
