//! The types that reach the page. `make generate` turns them into its JSDoc.

use cycledger_scenario::event::Event;
use schemars::SchemaGenerator;

use crate::answers::{Comparison, Fates, NodeView, Rivals, Trace};
use crate::feed::{Clock, Pulse, State};
use crate::testnet::Preset;
use crate::traffic::{Burst, Bursts};

/// Adds the JSON Schema of all that the server sends to `generator`'s definitions.
pub fn define_schemas(generator: &mut SchemaGenerator) {
    generator.subschema_for::<Event>();
    generator.subschema_for::<Clock>();
    generator.subschema_for::<Pulse<'_>>();
    generator.subschema_for::<State<'_>>();
    generator.subschema_for::<Bursts<Burst>>();
    generator.subschema_for::<Preset>();
    generator.subschema_for::<NodeView>();
    generator.subschema_for::<Fates>();
    generator.subschema_for::<Rivals>();
    generator.subschema_for::<Trace>();
    generator.subschema_for::<Comparison>();
}
