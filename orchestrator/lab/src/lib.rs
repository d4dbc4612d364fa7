//! Many runs: [`campaign`]s, the experiments of a [`study`], their reports and [`chart`]s, the rehearsal of a
//! [`lesson`] and the marking of an [`exercise`].

pub mod campaign;
pub mod chart;
pub mod exercise;
pub mod explore;
pub mod junit;
pub mod lesson;
pub mod study;
pub mod style;
pub mod time;
