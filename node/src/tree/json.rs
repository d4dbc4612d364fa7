//! A tree as JSON. A variant with fields is an object whose `type` names it.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Form, Listing, Tree};

impl Serialize for Tree {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        match self.shape.form() {
            Form::Number { signed: true, .. } => sink.serialize_i64(self.number as i64),
            Form::Number { .. } => sink.serialize_u64(self.number as u64),
            Form::Flag => sink.serialize_bool(self.number != 0),
            Form::Bytes(_) => self.text().serialize(sink),
            Form::List(_, Listing::Optional) => self.parts.first().serialize(sink),
            Form::List(..) => self.parts.serialize(sink),
            Form::Choice(_) if self.shape.is_word() => self.variant().serialize(sink),
            Form::Choice(_) | Form::Record(_) => {
                let mut object = sink.serialize_map(None)?;
                if let Some(variant) = self.variant() {
                    object.serialize_entry("type", variant)?;
                }
                for ((name, _), part) in self.fields().iter().zip(&self.parts) {
                    object.serialize_entry(name, part)?;
                }
                object.end()
            }
        }
    }
}
