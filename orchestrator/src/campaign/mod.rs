//! Many runs.

pub mod random;
