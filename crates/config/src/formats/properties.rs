//! Java properties, except that values lose trailing spaces and enclosing quotes.

use crate::names::is_digits;
use crate::refusal::Refusal;
use crate::tree::Node;

pub(super) fn parse(text: &str) -> Result<Node, Refusal> {
    let mut entries = Vec::new();
    let mut lines = text.lines().map(str::trim_start).zip(1..);
    while let Some((mut part, line)) = lines.next() {
        if part.is_empty() || part.starts_with(['#', '!']) {
            continue;
        }
        let mut whole = String::new();
        while ends_in_escape(part) {
            whole.push_str(&part[..part.len() - 1]);
            part = lines.next().map_or("", |(next, _)| next);
        }
        whole.push_str(part);
        entries.push(entry(&whole, line)?);
    }
    Node::mapping(1, entries)
}

fn entry(text: &str, line: usize) -> Result<(String, Node), Refusal> {
    let key_end = find_unescaped(text, |c| c == '=' || c == ':' || c.is_whitespace());
    let (key, rest) = text.split_at(key_end.unwrap_or(text.len()));
    let rest = rest.trim_start();
    let value = trim_end(without_callout(
        rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start(),
    ));
    let inner = unquote(value);
    let decode = |text| {
        unescape(text).ok_or_else(|| {
            Refusal::at(line, r"malformed \u escape; expected a character in four hex digits, or \\ for a backslash")
        })
    };
    Ok((
        decode(key)?,
        Node::text(line, &decode(inner.unwrap_or(value))?, inner.is_some()),
    ))
}

fn ends_in_escape(text: &str) -> bool {
    text.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
}

fn find_unescaped(text: &str, wanted: impl Fn(char) -> bool) -> Option<usize> {
    let mut escaped = false;
    text.find(|c| {
        let found = !escaped && wanted(c);
        escaped = !escaped && c == '\\';
        found
    })
}

/// Drops trailing spaces, but for an escaped one.
fn trim_end(value: &str) -> &str {
    let trimmed = value.trim_end();
    match value[trimmed.len()..].chars().next() {
        Some(space) if ends_in_escape(trimmed) => &value[..trimmed.len() + space.len_utf8()],
        _ => trimmed,
    }
}

/// Drops a footnote mark such as ` #(1)`, which comes along when a sample is copied from Helidon's
/// manual. Any other `#` belongs to the value, as it does in Java.
fn without_callout(value: &str) -> &str {
    match value
        .trim_end()
        .strip_suffix(')')
        .and_then(|value| value.rsplit_once(" #("))
    {
        Some((before, number)) if is_digits(number) => before,
        _ => value,
    }
}

/// What is within the quotes, if the value is one quoted string.
fn unquote(value: &str) -> Option<&str> {
    let quote = value.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let (inner, after) = value[1..].split_at(find_unescaped(&value[1..], |c| c == quote)?);
    (after.len() == 1).then_some(inner)
}

fn unescape(text: &str) -> Option<String> {
    // Escapes are UTF-16 units, and a pair of them may make one character.
    let mut units = Vec::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        let c = match c {
            '\\' => match chars.next()? {
                't' => '\t',
                'n' => '\n',
                'r' => '\r',
                'f' => '\x0c',
                'u' => {
                    let unit = (0..4)
                        .try_fold(0, |unit, _| Some(unit * 16 + chars.next()?.to_digit(16)?))?;
                    units.push(unit as u16);
                    continue;
                }
                other => other,
            },
            plain => plain,
        };
        units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16(&units).ok()
}
