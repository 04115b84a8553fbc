//! Matching the names that people write with the names that settings have.

/// Longer names are not typing mistakes, and may be a secret that ended up in a key's place.
const MAX_SHOWN: usize = 40;

/// How the parts of a written key are separated.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// By dots.
    Key,
    /// By dots or underscores, though an underscore may also stand within a part.
    Variable,
}

impl Style {
    /// Each way to cut `written` after a part, shortest head first, ending with all of it.
    pub(crate) fn cuts(self, written: &str) -> impl Iterator<Item = (&str, &str)> {
        let inner = written.char_indices().filter_map(move |(at, c)| {
            let tail = match c {
                '.' => &written[at + 1..],
                '_' if self == Self::Variable => written[at..].trim_start_matches('_'),
                '[' if bracketed_index(&written[at..]).is_some() => &written[at..],
                _ => return None,
            };
            (at > 0 && !tail.is_empty()).then(|| (&written[..at], tail))
        });
        inner.chain([(written, "")])
    }

    pub(crate) fn first_cut(self, written: &str) -> (&str, &str) {
        self.cuts(written).next().unwrap_or((written, ""))
    }

    /// What follows `name`, if `written` starts with it.
    pub(crate) fn strip<'a>(self, written: &'a str, name: &str) -> Option<&'a str> {
        if is_digits(name) {
            let (index, tail) = self.index(written)?;
            return (index == name).then_some(tail);
        }
        // A name has no more parts than letters, which keeps a very long variable cheap.
        let parts = if self == Self::Key && !name.contains('.') {
            1
        } else {
            name.len()
        };
        self.cuts(written)
            .take(parts)
            .find(|(head, _)| alike(head, name))
            .map(|(_, tail)| tail)
    }

    /// The digits of a leading `0` or `[0]`, and what follows.
    pub(crate) fn index(self, written: &str) -> Option<(&str, &str)> {
        let (head, tail) = self.first_cut(written);
        let digits = bracketed_index(head).unwrap_or(head);
        is_digits(digits).then_some((digits, tail))
    }
}

fn bracketed_index(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('[')?;
    let (digits, after) = inner.split_at(inner.find(|c: char| !c.is_ascii_digit())?);
    (!digits.is_empty() && matches!(after.as_bytes(), [b']'] | [b']', b'.' | b'[', ..]))
        .then_some(digits)
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A name without its letter case and separators.
pub(crate) fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|c| !matches!(c, '-' | '_' | '.'))
        .flat_map(char::to_lowercase)
}

pub(crate) fn alike(a: &str, b: &str) -> bool {
    letters(a).eq(letters(b))
}

/// The known name most like the start of `written`.
pub(crate) fn nearest<'a>(written: &str, style: Style, known: &[&'a str]) -> Option<&'a str> {
    let heads: Vec<String> = style
        .cuts(written)
        .take(6)
        .map(|(head, _)| letters(head).take(MAX_SHOWN).collect())
        .collect();
    let likeness = |name: &str| {
        let name: String = letters(name).collect();
        // Counting letters in common, less the edits, favours the longer of two near misses.
        let score = |head: &String| {
            let edits = strsim::osa_distance(head, &name) as f64;
            let length = head.len().max(name.len()) as f64;
            (length - edits) / (length + 4.0)
        };
        heads.iter().map(score).fold(0.0, f64::max)
    };
    let scored = known.iter().rev().map(|name| (likeness(name), *name));
    scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// As much of an unknown key as is safe to log: in `{token:abc}` the value is part of the key.
pub(crate) fn shown(written: &str) -> String {
    let end = written.find(|c: char| !c.is_alphanumeric() && !"-_.[]".contains(c));
    let name = &written[..end.unwrap_or(written.len())];
    if name.split('.').any(|part| part.len() > MAX_SHOWN) {
        return "...".to_owned();
    }
    format!("{name}{}", if end.is_some() { "..." } else { "" })
}

pub(crate) fn join(parent: &str, child: &str) -> String {
    let dot = if parent.is_empty() || child.is_empty() {
        ""
    } else {
        "."
    };
    format!("{parent}{dot}{child}")
}
