use std::collections::BTreeMap;
use std::fmt;

use metrics_api::Kind;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

use super::{Document, Field, Reading, Series, Trace};

/// Helidon's JSON, with or without the level of scopes. A repeated key is a fault.
#[derive(Debug)]
pub struct HelidonJson(Node);

#[derive(Debug)]
enum Node {
    Null,
    Number(f64),
    Text(String),
    Object(BTreeMap<String, Node>),
}

impl Document for HelidonJson {
    const HAS_EXEMPLARS: bool = true;
    const HAS_GLOBAL_TAGS: bool = false;

    fn decode(body: &[u8]) -> Result<Self, String> {
        match serde_json::from_slice(body).map_err(|error| error.to_string())? {
            root @ Node::Object(_) => Ok(Self(root)),
            _ => Err("the document is not an object".to_owned()),
        }
    }

    fn read(&self, series: &Series, field: Field) -> Option<Reading> {
        let escape = |text: &str| text.replace('\\', r"\\").replace(';', r"\;");
        let tag = |(key, value): (&String, &String)| {
            format!(";{}={}", escape(key).replace('=', r"\="), escape(value))
        };
        let tags: String = series.tags.iter().map(tag).collect();
        let name = escape(&series.name);
        let member = match (series.kind, field) {
            (Kind::Counter | Kind::Gauge, _) => None,
            (Kind::SimpleTimer, Field::Min) => Some("minTimeDuration".to_owned()),
            (Kind::SimpleTimer, Field::Max) => Some("maxTimeDuration".to_owned()),
            (Kind::Timer | Kind::SimpleTimer, Field::Total) => Some("elapsedTime".to_owned()),
            (_, Field::Percentile(share)) => Some(format!("p{share:?}")),
            (_, Field::Bucket(bound)) => Some(format!("b{bound:?}")),
            (_, other) => Some(format!("{other:?}").to_lowercase()),
        };
        let find = |scope: &Node| match &member {
            None => scope.get(&format!("{name}{tags}"))?.reading(),
            Some(member) => scope.get(&name)?.get(&format!("{member}{tags}"))?.reading(),
        };
        self.0
            .get(&series.scope)
            .and_then(find)
            .or_else(|| find(&self.0))
    }
}

impl Node {
    fn get(&self, key: &str) -> Option<&Self> {
        match self {
            Self::Object(members) => members.get(key),
            _ => None,
        }
    }

    fn reading(&self) -> Option<Reading> {
        let value = match self.get("value").unwrap_or(self) {
            Self::Number(number) => Some(*number),
            Self::Null => None,
            _ => return None,
        };
        Some(Reading::new(
            value,
            self.get("exemplar").and_then(Self::trace),
        ))
    }

    fn trace(&self) -> Option<Trace> {
        match ["trace_id", "span_id", "value", "timestamp"].map(|key| self.get(key)) {
            [
                Some(Self::Text(trace)),
                Some(Self::Text(span)),
                Some(Self::Number(value)),
                Some(Self::Number(time)),
            ] => Some(Trace::new(trace, span, *value, *time)),
            _ => None,
        }
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object, a number, a string or null")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node, E> {
        Ok(Node::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        let mut members = BTreeMap::new();
        while let Some((key, value)) = entries.next_entry::<String, Node>()? {
            if members.insert(key.clone(), value).is_some() {
                return Err(Error::custom(format_args!("the key {key:?} is repeated")));
            }
        }
        Ok(Node::Object(members))
    }
}
