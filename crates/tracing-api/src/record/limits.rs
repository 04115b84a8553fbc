/// The most characters in the name of a span or an event, or in a tag's key.
pub(super) const MAX_NAME_LENGTH: u32 = 4096;

/// How much one span may record.
///
/// What is past a count is left out, and the number left out is exported with the span. What is
/// past a length is cut short, and the span gets the tag `helioscope.truncated_values`. Names and
/// keys are cut at 4,096 characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Tags on a span; 128 by default.
    pub max_tags: u32,
    /// Events on a span; 128 by default.
    pub max_events: u32,
    /// Links on a span; 128 by default.
    pub max_links: u32,
    /// Tags on an event; 128 by default.
    pub max_tags_per_event: u32,
    /// Tags on a link; 128 by default.
    pub max_tags_per_link: u32,
    /// Characters in a text value; 65,536 by default. Arrays are cut at 65,536 items.
    pub max_value_length: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_tags: 128,
            max_events: 128,
            max_links: 128,
            max_tags_per_event: 128,
            max_tags_per_link: 128,
            max_value_length: 65_536,
        }
    }
}

/// The first `max_chars` characters of `text`. Counts a cut in `cuts`.
#[inline(always)]
pub(super) fn truncate<'a>(text: &'a str, max_chars: u32, cuts: &mut u32) -> &'a str {
    if text.len() <= max_chars as usize {
        text
    } else {
        cut(text, max_chars, cuts)
    }
}

#[cold]
fn cut<'a>(text: &'a str, max_chars: u32, cuts: &mut u32) -> &'a str {
    let Some((end, _)) = text.char_indices().nth(max_chars as usize) else {
        return text;
    };
    *cuts = cuts.saturating_add(1);
    &text[..end]
}
