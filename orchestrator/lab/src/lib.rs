//! Many runs: [`campaign`]s, the experiments of a [`study`], and their reports and [`chart`]s.

pub mod campaign;
pub mod chart;
pub mod junit;
pub mod study;
pub mod style;
pub mod time;
