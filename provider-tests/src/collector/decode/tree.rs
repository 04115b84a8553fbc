//! The trees that the `local` provider prints.

use std::time::{Duration, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json};
use tracing_api::{SpanId, Status, Value};

use super::{array, hex_span_id, hex_trace_id, kind_named, tag_map};
use crate::collector::{ReceivedEvent, ReceivedLink, ReceivedSpan, TagMap};

const RAILS: [&str; 4] = ["├─ ", "└─ ", "│  ", "   "];

pub(in crate::collector) fn decode(record: &[u8]) -> Result<Vec<ReceivedSpan>, String> {
    let mut lines = str::from_utf8(record).map_err(|e| e.to_string())?.lines();
    let heading = lines.next().unwrap_or_default();
    let mut tree = Tree {
        common: read_heading(heading).map_err(|problem| format!("{problem} in {heading:?}"))?,
        spans: Vec::new(),
        ancestors: Vec::new(),
    };
    for line in lines {
        tree.read_line(line)
            .map_err(|problem| format!("{problem} in {line:?}"))?;
    }
    Ok(tree.spans)
}

/// What the trace's spans have in common; `start` is the time that their offsets count from.
fn read_heading(line: &str) -> Result<ReceivedSpan, String> {
    let parts = line.strip_prefix("trace ").and_then(|rest| {
        let (id, rest) = rest.split_once(" of ")?;
        Some((id, rest.rsplit_once(" at ")?))
    });
    let (id, (service, time)) = parts.ok_or("no heading")?;
    let time = humantime::parse_rfc3339(time).map_err(|error| error.to_string())?;
    let mut fields = Fields(service);
    Ok(ReceivedSpan {
        trace_id: hex_trace_id(id)?,
        service: fields.text()?,
        service_tags: fields.tags()?,
        start: time.duration_since(UNIX_EPOCH).unwrap_or_default(),
        ..ReceivedSpan::default()
    })
}

struct Tree {
    common: ReceivedSpan,
    spans: Vec<ReceivedSpan>,
    ancestors: Vec<SpanId>,
}

impl Tree {
    fn read_line(&mut self, mut line: &str) -> Result<(), String> {
        if line.contains(char::is_control) {
            return Err("a control character".to_owned());
        }
        let mut depth = 0;
        while let Some(rest) = RAILS.iter().find_map(|rail| line.strip_prefix(rail)) {
            (line, depth) = (rest, depth + 1);
        }
        let mut fields = Fields(line);
        if fields.skip("· ") {
            let event = ReceivedEvent {
                name: fields.text()?,
                time: self.common.start + fields.millis("+")?,
                tags: fields.tags()?,
            };
            self.latest()?.events.push(event);
        } else if fields.skip("→ ") {
            let link = ReceivedLink {
                trace_id: hex_trace_id(fields.word())?,
                span_id: fields.id("id=")?.ok_or("no id")?,
                tags: fields.tags()?,
            };
            self.latest()?.links.push(link);
        } else {
            let mut span = self.read_span(fields)?;
            self.ancestors.truncate(depth);
            span.parent_id = span.parent_id.or(self.ancestors.last().copied());
            self.ancestors.push(span.span_id);
            self.spans.push(span);
        }
        Ok(())
    }

    fn read_span(&self, mut fields: Fields<'_>) -> Result<ReceivedSpan, String> {
        let mut span = self.common.clone();
        span.name = fields.text()?;
        span.duration = fields.millis("")?;
        span.start += fields.millis("+")?;
        if !fields.0.starts_with("id=") {
            span.kind = kind_named(fields.word()).ok_or("an unknown kind")?;
        }
        span.span_id = fields.id("id=")?.ok_or("no id")?;
        span.parent_id = fields.id("parent=")?;
        if fields.skip("error=") {
            (span.status, span.status_message) = (Status::Error, fields.json()?);
        } else if fields.skip("ok") {
            span.status = Status::Ok;
            fields.word();
        }
        for (label, count) in [
            ("dropped-tags=", &mut span.dropped_tags),
            ("dropped-events=", &mut span.dropped_events),
            ("dropped-links=", &mut span.dropped_links),
        ] {
            if fields.skip(label) {
                *count = fields.word().parse().map_err(|_| "a bad count")?;
            }
        }
        span.tags = fields.tags()?;
        Ok(span)
    }

    fn latest(&mut self) -> Result<&mut ReceivedSpan, &'static str> {
        self.spans.last_mut().ok_or("a note before any span")
    }
}

/// The rest of a line, whose fields have two spaces between them.
struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    fn skip(&mut self, prefix: &str) -> bool {
        let rest = self.0.strip_prefix(prefix);
        rest.map(|rest| self.0 = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        let word;
        (word, self.0) = self.0.split_once("  ").unwrap_or((self.0, ""));
        word
    }

    fn json<T: DeserializeOwned>(&mut self) -> Result<T, String> {
        let mut values = serde_json::Deserializer::from_str(self.0).into_iter();
        let value = values.next().ok_or("a missing field")?;
        self.0 = self.0[values.byte_offset()..].trim_start();
        value.map_err(|error| error.to_string())
    }

    fn text(&mut self) -> Result<String, String> {
        match self.0.starts_with('"') {
            true => self.json(),
            false => Ok(self.word().to_owned()),
        }
    }

    fn id(&mut self, label: &str) -> Result<Option<SpanId>, String> {
        let id = self.skip(label).then(|| hex_span_id(self.word()));
        id.transpose()
    }

    fn millis(&mut self, sign: &str) -> Result<Duration, &'static str> {
        let number = self.word().strip_prefix(sign);
        let micros = number
            .and_then(|number| number.strip_suffix(" ms")?.split_once('.'))
            .filter(|(_, fraction)| fraction.len() == 3)
            .and_then(|(whole, fraction)| format!("{whole}{fraction}").parse().ok());
        micros.map(Duration::from_micros).ok_or("a bad time")
    }

    /// The last field, if there is one.
    fn tags(&mut self) -> Result<TagMap, String> {
        if self.0.is_empty() {
            return Ok(TagMap::new());
        }
        let tags: Map<_, _> = serde_json::from_str(self.0).map_err(|error| error.to_string())?;
        tag_map(tags.into_iter().map(|(key, json)| Ok((key, value(json)?))))
    }
}

fn value(json: Json) -> Result<Value<'static>, String> {
    Ok(match json {
        Json::String(text) => text.into(),
        Json::Bool(flag) => flag.into(),
        Json::Number(number) => match number.as_i64() {
            Some(integer) => integer.into(),
            None => number.as_f64().ok_or("a bad number")?.into(),
        },
        Json::Array(items) => array(items.into_iter().map(value).collect::<Result<_, _>>()?)?,
        other => return Err(format!("no tag has the value {other}")),
    })
}
