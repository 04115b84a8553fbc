use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

use super::Lines;
use crate::refusal::Refusal;
use crate::tree::{MAX_DEPTH, Node, too_deep};

pub(super) fn parse(text: &str) -> Result<Node, Refusal> {
    let document = Document {
        text,
        lines: Lines::new(text),
    };
    document.check_depth()?;
    // The error's `Display` would print the line, secrets and all.
    let root = DeTable::parse(text).map_err(|error| {
        let problem = format!("malformed TOML: {}", error.message());
        match error.span() {
            Some(span) => Refusal::at(document.lines.at(span.start), problem),
            None => Refusal::whole(problem),
        }
    })?;
    document.table(1, root.get_ref())
}

struct Document<'a> {
    text: &'a str,
    lines: Lines,
}

impl Document<'_> {
    /// The parser limits brackets and dotted keys apart, so together they could nest thousands deep.
    fn check_depth(&self) -> Result<(), Refusal> {
        // A decimal point and a header's brackets count here too; the tree makes the exact check.
        const SLACK: usize = 2;
        let mut enclosing = Vec::new();
        let mut depth = 0;
        for token in toml_parser::Source::new(self.text).lex() {
            match token.kind() {
                TokenKind::Dot => depth += 1,
                TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                    depth += 1;
                    enclosing.push(depth);
                }
                TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => {
                    enclosing.pop();
                }
                TokenKind::Comma | TokenKind::Newline => {
                    depth = enclosing.last().copied().unwrap_or(0)
                }
                _ => {}
            }
            if depth > MAX_DEPTH + SLACK {
                return Err(too_deep(self.lines.at(token.span().start())));
            }
        }
        Ok(())
    }

    fn table(&self, line: usize, table: &DeTable<'_>) -> Result<Node, Refusal> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries
            .into_iter()
            .map(|(key, value)| Ok((key.get_ref().to_string(), self.value(value)?)));
        Node::mapping(line, entries.collect::<Result<_, Refusal>>()?)
    }

    fn value(&self, value: &Spanned<DeValue<'_>>) -> Result<Node, Refusal> {
        let line = self.lines.at(value.span().start);
        match value.get_ref() {
            DeValue::Table(table) => self.table(line, table),
            DeValue::Array(items) => Node::list(
                line,
                items
                    .iter()
                    .map(|item| self.value(item))
                    .collect::<Result<_, _>>()?,
            ),
            DeValue::String(text) => Ok(Node::text(line, text, true)),
            _ => Ok(Node::text(line, &self.text[value.span()], false)),
        }
    }
}
