//! YAML, built from parser events so that the limits hold before anything is expanded.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};

use crate::refusal::Refusal;
use crate::tree::{Branch, MAX_BYTES, MAX_DEPTH, Node, Value, too_deep};

pub(super) fn parse(text: &str) -> Result<Node, Refusal> {
    let mut reader = Reader {
        parser: Parser::new_from_str(text),
        anchors: HashMap::new(),
        expanded_bytes: text.len(),
    };
    let mut root = Node::null(1);
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(root),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, line) => match reader.node(event, line, 0)? {
                Node {
                    value: Value::Null, ..
                } => {}
                document if matches!(root.value, Value::Null) => root = document,
                _ => {
                    return Err(Refusal::at(
                        line,
                        "a second YAML document starts here; expected one",
                    ));
                }
            },
        }
    }
}

struct Reader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    expanded_bytes: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, usize), Refusal> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            // The scanner looks ahead, and can meet its own limit before we see an event.
            Some(Err(error)) if error.info().contains("recursion limit") => {
                Err(too_deep(error.marker().line()))
            }
            Some(Err(error)) => Err(Refusal::at(
                error.marker().line(),
                format_args!("malformed YAML: {}", error.info()),
            )),
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    fn node(&mut self, event: Event<'a>, line: usize, depth: usize) -> Result<Node, Refusal> {
        if depth > MAX_DEPTH {
            return Err(too_deep(line));
        }
        let (node, anchor, tag) = match event {
            Event::Alias(anchor) => return self.alias(anchor, line),
            Event::Scalar(text, style, anchor, tag) => {
                (scalar(line, &text, style, tag.as_deref()), anchor, tag)
            }
            Event::SequenceStart(anchor, tag) => (self.list(line, depth + 1)?, anchor, tag),
            Event::MappingStart(anchor, tag) => (self.mapping(line, depth + 1)?, anchor, tag),
            _ => return Err(Refusal::at(line, "malformed YAML: expected a value")),
        };
        if tag.is_some_and(|tag| !tag.is_yaml_core_schema()) {
            return Err(Refusal::at(
                line,
                "YAML tags are not supported; quote a value that starts with `!`",
            ));
        }
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn alias(&mut self, anchor: usize, line: usize) -> Result<Node, Refusal> {
        let node = self
            .anchors
            .get(&anchor)
            .ok_or_else(|| Refusal::at(line, "an alias refers to what contains it"))?;
        self.expanded_bytes += node.expanded_bytes();
        if self.expanded_bytes > MAX_BYTES {
            return Err(Refusal::at(line, "aliases expand past the limit of 1 MiB"));
        }
        Ok(node.clone())
    }

    fn list(&mut self, line: usize, depth: usize) -> Result<Node, Refusal> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Node::list(line, items),
                (event, line) => items.push(self.node(event, line, depth)?),
            }
        }
    }

    fn mapping(&mut self, line: usize, depth: usize) -> Result<Node, Refusal> {
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        loop {
            let (key, is_plain, key_line) = match self.next()? {
                (Event::MappingEnd, _) => return Node::mapping(line, merge(entries, &merged)?),
                (Event::Scalar(text, style, 0, _), line) => {
                    (text.into_owned(), style == ScalarStyle::Plain, line)
                }
                (event, line) => match self.node(event, line, depth)?.value {
                    Value::Text { text, .. } => (text.to_string(), false, line),
                    _ => return Err(Refusal::at(line, "expected text as a key")),
                },
            };
            // YAML would take the indentation for part of a key, in the wrong section.
            if is_plain && key.starts_with(char::is_whitespace) {
                return Err(Refusal::at(key_line, "expected plain spaces before a key"));
            }
            let (event, value_line) = self.next()?;
            let node = Node {
                line: key_line,
                ..self.node(event, value_line, depth)?
            };
            match &node.value {
                _ if !is_plain || key != "<<" => entries.push((key, node)),
                Value::Branch(list) if list.is_list => {
                    merged.extend(list.entries.iter().map(|(_, item)| item.clone()))
                }
                _ => merged.push(node),
            }
        }
    }
}

fn scalar(line: usize, text: &str, style: ScalarStyle, tag: Option<&Tag>) -> Node {
    let quoted = style != ScalarStyle::Plain || tag.is_some_and(|tag| tag.suffix == "str");
    match text {
        "" | "~" | "null" | "Null" | "NULL" if !quoted => Node::null(line),
        _ => Node::text(line, text, quoted),
    }
}

/// Applies `<<`: a mapping's own keys win, then those of the mappings merged first.
fn merge(own: Vec<(String, Node)>, merged: &[Node]) -> Result<Vec<(String, Node)>, Refusal> {
    if merged.is_empty() {
        return Ok(own);
    }
    let mut taken: HashSet<&str> = own.iter().map(|(key, _)| key.as_str()).collect();
    let mut entries = Vec::new();
    for node in merged {
        let inherited = &as_mapping(node)?.entries;
        entries.extend(
            inherited
                .iter()
                .filter(|(key, _)| !taken.contains(key.as_str()))
                .cloned(),
        );
        taken.extend(inherited.iter().map(|(key, _)| key.as_str()));
    }
    entries.extend(own);
    Ok(entries)
}

fn as_mapping(node: &Node) -> Result<&Branch, Refusal> {
    match &node.value {
        Value::Branch(branch) if !branch.is_list => Ok(branch),
        _ => Err(Refusal::at(
            node.line,
            "expected a mapping, or a list of them, after `<<`",
        )),
    }
}
