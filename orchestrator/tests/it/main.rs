//! Tests of whole testnets and of the binary, as one target because each target costs a link.

mod aiming;
mod audit;
mod campaigns;
mod chain;
mod cli;
mod commands;
mod conventions;
mod diff;
mod expectations;
mod extensions;
mod faults;
mod install;
mod library;
mod links;
mod live;
mod machine;
mod mistakes;
mod odds;
mod processes;
mod records;
mod soak;
mod stored;
mod stories;
mod studies;
mod support;
mod workload;
